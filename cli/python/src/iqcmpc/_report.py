"""Shows a report in a notebook."""

import html


def frame(page: str) -> str:
    """Returns a page in a frame of its own, which keeps its styles from the notebook's."""
    style = "width: 100%; height: 45em; border: 0; background: white"
    return f'<iframe title="iqcmpc report" sandbox style="{style}" srcdoc="{html.escape(page)}"></iframe>'
