package bench

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// ratios returns for each backend, in rising order, its time over the best time on each problem that it solved.
func (d *document) ratios() [][]float64 {
	ratios := make([][]float64, len(d.Solvers))
	for records := range d.problems {
		best := math.Inf(1)
		for _, r := range records {
			if r.Outcome == solved {
				best = min(best, r.time())
			}
		}
		for i, r := range records {
			if r.Outcome == solved {
				ratios[i] = append(ratios[i], r.time()/best)
			}
		}
	}
	for _, r := range ratios {
		slices.Sort(r)
	}
	return ratios
}

// palette stays distinct under the common kinds of colour blindness.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {0, 0, 0, 255},
}

// drawProfile draws the share of problems that each backend solves within a factor of the best time.
func (d *document) drawProfile(w io.Writer, format string) error {
	const width, height, legendWidth = 18 * vg.Centimeter, 10 * vg.Centimeter, 3 * vg.Centimeter
	ratios, problems := d.ratios(), len(d.Records)/len(d.Solvers)
	end := 1.25 * slices.Max(append(slices.Concat(ratios...), 2))

	p := plot.New()
	p.Title.Text = fmt.Sprintf("Performance profile of %s (n = %d)", printable(d.Suite), problems)
	p.X.Label.Text, p.Y.Label.Text = "time relative to the fastest backend", "problems solved (%)"
	p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, ratioTicks(end)
	p.Y.Tick.Marker = plot.ConstantTicks{
		{Value: 0, Label: "0"}, {Value: 25, Label: "25"}, {Value: 50, Label: "50"}, {Value: 75, Label: "75"},
		{Value: 100, Label: "100"},
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.XOffs, legend.YOffs = true, true, width-legendWidth+vg.Points(8), -vg.Centimeter
	for i, s := range d.Solvers {
		points, share := plotter.XYs{{X: 1}}, 0.0
		for k, ratio := range ratios[i] {
			share = 100 * float64(k+1) / float64(problems)
			if ratio == 1 {
				points = points[:0]
			}
			points = append(points, plotter.XY{X: ratio, Y: share})
		}
		line, err := plotter.NewLine(append(points, plotter.XY{X: end, Y: share}))
		if err != nil {
			return fmt.Errorf("cannot draw the profile: %w", err)
		}
		line.StepStyle, line.Width, line.Color, line.Dashes = plotter.PostStep, vg.Points(1.75),
			palette[i%len(palette)], plotutil.Dashes(i)
		p.Add(line)
		legend.Add(printable(s.Name), line)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 1, end, -2, 102

	image, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return err
	}
	canvas, margin := draw.New(image), vg.Points(6)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	p.Draw(draw.Crop(canvas, margin, -legendWidth, margin, -margin))
	legend.Draw(canvas)
	_, err = image.WriteTo(w)
	return err
}

// ratioTicks labels the powers of ten up to end, and twice and five times them if there is room.
func ratioTicks(end float64) (ticks plot.ConstantTicks) {
	factors := []float64{1, 2, 5}
	if end > 1e4 {
		factors = factors[:1]
	}
	for decade := 1.0; decade <= end; decade *= 10 {
		for _, factor := range factors {
			if v := factor * decade; v <= end {
				ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(v)})
			}
		}
	}
	return ticks
}
