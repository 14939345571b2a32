//! Clarabel's settings, by their own names.

use clarabel::solver::{traits::Settings, DefaultSettings};
use serde_json::{Map, Value};

/// Lays a JSON object over the defaults. The names and types come from Clarabel itself.
pub fn parse(json: &[u8]) -> Result<DefaultSettings<f64>, String> {
    let given: Map<String, Value> = serde_json::from_slice(json).map_err(|e| e.to_string())?;
    let mut settings = DefaultSettings {
        verbose: false,
        time_limit: f64::MAX, // JSON has no infinity
        ..DefaultSettings::default()
    };
    let mut all: Map<String, Value> = serde_json::to_value(&settings)
        .and_then(serde_json::from_value)
        .map_err(|e| e.to_string())?;
    for (key, value) in given {
        if !all.contains_key(&key) {
            let known: Vec<&str> = all.keys().map(String::as_str).collect();
            let known = known.join(", ");
            return Err(format!("Clarabel has no setting {key:?}; it has {known}"));
        }
        let refuse = |why: String| format!("{key} is {value}: {why}");
        if value.as_f64().is_some_and(|number| number < 0.0) {
            return Err(refuse("it may not be negative".into()));
        }
        all.insert(key.clone(), value.clone());
        settings = serde_json::from_value(all.clone().into()).map_err(|e| refuse(e.to_string()))?;
        settings.validate().map_err(|e| refuse(e.to_string()))?;
    }
    Ok(settings)
}
