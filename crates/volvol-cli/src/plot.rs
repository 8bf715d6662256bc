//! Declarative figures, drawn as SVG that scales to the width of its page.
//!
//! A point that is not finite, or lies outside an axis's given range, is left out and breaks its line.

use std::ops::RangeInclusive;

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const FULL: (f64, f64) = (720.0, 420.0);
const COMPACT: (f64, f64) = (520.0, 340.0);
/// `plotters` rounds to whole units, so a pixel is this many of them.
const UNITS: f64 = 10.0;
const FONT: &str = "system-ui, Helvetica, Arial, sans-serif";
/// The mean width of a character, over the font size.
const CHARACTER: f64 = 0.58;
const INK: RGBColor = RGBColor(31, 41, 55);
const MUTED: RGBColor = RGBColor(100, 110, 125);
const RULE: RGBColor = RGBColor(229, 232, 237);
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const PALETTE: [(u8, u8, u8); 7] =
    [(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0), (86, 180, 233), (90, 90, 90)];

/// An axis: linear and fitted to the data, unless told otherwise.
#[derive(Debug, Clone, Default)]
pub(crate) struct Axis {
    label: String,
    log: bool,
    percent: bool,
    range: Option<RangeInclusive<f64>>,
    categories: Vec<String>,
}

impl Axis {
    pub(crate) fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub(crate) fn log(self) -> Self {
        Self { log: true, ..self }
    }

    /// Labels the fraction 0.2 as 20%.
    pub(crate) fn percent(self) -> Self {
        Self { percent: true, ..self }
    }

    pub(crate) fn range(self, range: RangeInclusive<f64>) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Names the places 0, 1, 2 and so on, as for bars.
    pub(crate) fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let categories: Vec<String> = names.into_iter().map(Into::into).collect();
        Self { range: Some(-0.5..=categories.len() as f64 - 0.5), categories, ..self }
    }

    fn linear(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// The ends of the axis, in logs if it is logarithmic.
    fn ends(&self, values: impl Iterator<Item = f64>, margin: f64) -> [f64; 2] {
        let given = self.range.as_ref().map(|range| [*range.start(), *range.end()].map(|end| self.linear(end)));
        given.filter(|[low, high]| low < high && (high - low).is_finite()).unwrap_or_else(|| {
            let shown = values.map(|value| self.linear(value)).filter(|value| value.abs() < 1e100);
            let (low, high) = shown.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
            let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
            let flat = high - low <= 1e-9 * high.abs().max(1e-9);
            let room = if flat { 0.1 * high.abs().max(0.1) } else { margin * (high - low) };
            [if low >= 0.0 && !self.log { (low - room).max(0.0) } else { low - room }, high + room]
        })
    }

    fn ticks(&self, [low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
        if !self.categories.is_empty() {
            return (0..).map(f64::from).zip(self.categories.iter().cloned()).collect();
        }
        let even = |low: f64, high: f64| RangedCoordf64::from(low..high).key_points(most);
        let values = if !self.log {
            even(low, high)
        } else if high - low < 1.0 {
            even(10f64.powf(low), 10f64.powf(high))
        } else {
            let leads: &[f64] = if 3.0 * (high - low) > most as f64 { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let powers = (low.floor() as i32..=high as i32).step_by(1 + (high - low) as usize / most);
            powers.flat_map(|power| leads.iter().map(move |lead| lead * 10f64.powi(power))).collect()
        };
        let (unit, sign) = if self.percent { (100.0, "%") } else { (1.0, "") };
        let label = |value: f64| {
            let snapped = if !self.log && value.abs() < 1e-9 * (high - low) { 0.0 } else { unit * value };
            let short: f64 = format!("{snapped:.9e}").parse().unwrap_or(snapped);
            let plain = short == 0.0 || (1e-4..1e6).contains(&short.abs());
            let text = if plain { format!("{short}{sign}") } else { format!("{short:e}{sign}") };
            text.replace('-', "−")
        };
        values.into_iter().map(|value| (value, label(value))).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mark {
    Line,
    Dashed,
    Points,
    Band,
    Ranges,
    Bars,
}

#[derive(Debug, Clone)]
struct Series {
    name: String,
    mark: Mark,
    colour: usize,
    /// Each x with a lower and an upper y, which are equal for a line or a point.
    data: Vec<[f64; 3]>,
}

/// A titled chart. Each series takes the next colour, and one with no name stays out of the legend.
#[derive(Debug, Clone)]
pub(crate) struct Figure {
    title: String,
    note: String,
    axes: [Axis; 2],
    series: Vec<Series>,
    size: (f64, f64),
}

impl Figure {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), note: String::new(), axes: [x, y], series: Vec::new(), size: FULL }
    }

    /// A smaller frame, whose text stays legible in half a page or on a phone.
    pub(crate) fn compact(self) -> Self {
        Self { size: COMPACT, ..self }
    }

    /// A line of small text under the title.
    pub(crate) fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    fn with(mut self, name: &str, mark: Mark, data: impl Iterator<Item = [f64; 3]>) -> Self {
        let colour = self.series.last().map_or(0, |last| last.colour + 1);
        self.series.push(Series { name: name.into(), mark, colour, data: data.collect() });
        self
    }

    /// Gives the latest series the colour of the one before it.
    pub(crate) fn same_colour(mut self) -> Self {
        if let [.., before, last] = &mut self.series[..] {
            last.colour = before.colour;
        }
        self
    }

    pub(crate) fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Line, points.into_iter().map(|(x, y)| [x, y, y]))
    }

    pub(crate) fn dashed(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Dashed, points.into_iter().map(|(x, y)| [x, y, y]))
    }

    pub(crate) fn points(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Points, points.into_iter().map(|(x, y)| [x, y, y]))
    }

    /// A shaded area through each `[x, low, high]`, as from bid to ask.
    pub(crate) fn band(self, name: &str, points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        self.with(name, Mark::Band, points.into_iter())
    }

    /// An upright stroke for each `[x, low, high]`: a quote, or a value with its error.
    pub(crate) fn ranges(self, name: &str, points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        self.with(name, Mark::Ranges, points.into_iter())
    }

    /// A bar for each category of the x axis, from pairs of value and error. Several series stand side by side.
    pub(crate) fn bars(self, name: &str, values: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let placed = (0..).map(f64::from).zip(values);
        self.with(name, Mark::Bars, placed.map(|(x, (value, error))| [x, value - error, value + error]))
    }

    /// The figure as an `<svg>` element, for a file or inline in HTML. All text is escaped.
    pub(crate) fn svg(&self) -> String {
        let (mut svg, (width, height)) = (String::new(), units(self.size));
        let area = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
        self.draw(&Canvas(area));
        let body = svg.split_once('>').map_or("", |(_, body)| body);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
             stroke-linejoin=\"round\">{body}"
        )
    }

    /// Draws the title, the note and the legend, and returns the height that they take.
    fn draw_heading(&self, canvas: &Canvas<'_>) -> f64 {
        canvas.text(&fitted(&self.title, 16.0, self.size.0 - 32.0), (16.0, 22.0), font(16.0, INK, HPos::Left, true));
        let (mut x, mut y) = (16.0, 48.0);
        if !self.note.is_empty() {
            canvas.text(
                &fitted(&self.note, 11.0, self.size.0 - 32.0),
                (16.0, 42.0),
                font(12.0, MUTED, HPos::Left, false),
            );
            y += 18.0;
        }
        for series in self.series.iter().filter(|series| !series.name.is_empty()).take(16) {
            let name = fitted(&series.name, 12.0, 0.42 * self.size.0);
            let width = 40.0 + CHARACTER * 12.0 * name.chars().count() as f64;
            if x + width > self.size.0 {
                (x, y) = (16.0, y + 18.0);
            }
            let sample = match series.mark {
                Mark::Line | Mark::Dashed => vec![[x, y, y], [x + 20.0, y, y]],
                Mark::Band => vec![[x, y + 5.0, y - 5.0], [x + 20.0, y + 5.0, y - 5.0]],
                Mark::Ranges => vec![[x + 10.0, y + 5.0, y - 5.0]],
                Mark::Points | Mark::Bars => vec![[x + 10.0, y, y]],
            };
            canvas.mark(series, &sample);
            canvas.text(&name, (x + 26.0, y), font(12.0, INK, HPos::Left, false));
            x += width;
        }
        if x > 16.0 { y + 20.0 } else { y }
    }

    fn draw(&self, canvas: &Canvas<'_>) {
        canvas.put(Rectangle::new([(0, 0), units(self.size)], WHITE.filled()));
        let (top, bottom, right) = (self.draw_heading(canvas), self.size.1 - 52.0, self.size.0 - 24.0);
        let ([x_axis, y_axis], data) = (&self.axes, || self.series.iter().flat_map(|series| &series.data));
        let bars = self.series.iter().filter(|series| series.mark == Mark::Bars).count();
        let x_ends = x_axis.ends(data().map(|point| point[0]), 0.015);
        let y_ends = y_axis.ends(data().flat_map(|point| [point[1], point[2]]).chain((bars > 0).then_some(0.0)), 0.05);
        let (x_ticks, y_ticks) =
            (x_axis.ticks(x_ends, if self.size == FULL { 10 } else { 8 }), y_axis.ticks(y_ends, 8));
        let left = 44.0 + 7.0 * y_ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0) as f64;
        let share = |axis: &Axis, [low, high]: [f64; 2], value: f64| (axis.linear(value) - low) / (high - low);
        let x_at = |x: f64| left + (right - left) * share(x_axis, x_ends, x);
        let y_at = |y: f64| bottom + (top - bottom) * share(y_axis, y_ends, y);
        let (across, up) = (left - 0.01..=right + 0.01, top - 0.01..=bottom + 0.01);

        for (value, label) in y_ticks.iter().filter(|tick| up.contains(&y_at(tick.0))) {
            canvas.stroke(
                &[(left, y_at(*value)), (right, y_at(*value))],
                if *value == 0.0 { MUTED } else { RULE },
                0.8,
            );
            canvas.text(label, (left - 8.0, y_at(*value)), font(12.0, MUTED, HPos::Right, false));
        }
        let room = (right - left) / x_ticks.len() as f64;
        for (value, label) in x_ticks.iter().filter(|tick| across.contains(&x_at(tick.0))) {
            canvas.stroke(&[(x_at(*value), bottom), (x_at(*value), bottom + 4.0)], MUTED, 0.8);
            let label = if x_axis.categories.is_empty() { label.clone() } else { fitted(label, 12.0, room) };
            canvas.text(&label, (x_at(*value), bottom + 16.0), font(12.0, MUTED, HPos::Center, false));
        }
        canvas.stroke(&[(left, bottom), (right, bottom)], MUTED, 0.8);
        let label = font(12.0, INK, HPos::Center, false);
        canvas.text(
            &fitted(&x_axis.label, 12.0, right - left),
            (0.5 * (left + right), self.size.1 - 15.0),
            label.clone(),
        );
        let upright = label.transform(FontTransform::Rotate270);
        canvas.text(&fitted(&y_axis.label, 11.0, bottom - top), (20.0, 0.5 * (top + bottom)), upright);

        let (bar_width, mut bar) = ((0.8 * room / bars as f64).min(64.0), -0.5 * bars as f64);
        for series in &self.series {
            let placed: Vec<[f64; 3]> =
                series.data.iter().map(|&[x, low, high]| [x_at(x), y_at(low), y_at(high)]).collect();
            let hidden = |&[x, low, high]: &[f64; 3]| !(across.contains(&x) && low >= *up.start() && high <= *up.end());
            for run in placed.split(hidden).filter(|run| !run.is_empty()) {
                let within = |y: f64| y.max(top).min(bottom);
                let run: Vec<[f64; 3]> = run.iter().map(|&[x, low, high]| [x, within(low), within(high)]).collect();
                if series.mark != Mark::Bars {
                    canvas.mark(series, &run);
                    continue;
                }
                for [x, low, high] in run {
                    let (start, middle) = (x + bar * bar_width, x + (bar + 0.5) * bar_width);
                    let corners =
                        [(start, 0.5 * (low + high)), (start + 0.94 * bar_width, y_at(0.0).min(bottom).max(top))];
                    canvas.put(Rectangle::new(corners.map(units), series.rgb().mix(0.85).filled()));
                    canvas.stroke(&[(middle, low), (middle, high)], INK, 1.4);
                }
            }
            bar += f64::from(series.mark == Mark::Bars);
        }
    }
}

impl Series {
    fn rgb(&self) -> RGBColor {
        let (red, green, blue) = PALETTE[self.colour % PALETTE.len()];
        RGBColor(red, green, blue)
    }
}

fn units((x, y): (f64, f64)) -> (i32, i32) {
    ((UNITS * x).round() as i32, (UNITS * y).round() as i32)
}

fn font(size: f64, colour: RGBColor, align: HPos, bold: bool) -> TextStyle<'static> {
    // The backend divides font sizes by 1.24.
    let style = if bold { FontStyle::Bold } else { FontStyle::Normal };
    FontDesc::new(FontFamily::Name(FONT), 1.24 * UNITS * size, style).color(&colour).pos(Pos::new(align, VPos::Center))
}

/// `text` cut to about `width` pixels, without the characters that XML forbids.
fn fitted(text: &str, size: f64, width: f64) -> String {
    let most = ((width / (CHARACTER * size)) as usize).max(2);
    let allowed = text.chars().filter(|c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}'));
    if text.chars().count() > most { allowed.take(most - 1).chain(['…']).collect() } else { allowed.collect() }
}

/// A drawing area measured in pixels.
struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

impl<'a> Canvas<'a> {
    fn put<E>(&self, element: E)
    where
        for<'e> &'e E: plotters::element::PointCollection<'e, (i32, i32)>,
        E: plotters::element::Drawable<SVGBackend<'a>>,
    {
        // Only writing a file can fail, and this backend writes a string.
        let _ = self.0.draw(&element);
    }

    fn text(&self, text: &str, at: (f64, f64), style: TextStyle<'_>) {
        self.put(Text::new(text.to_owned(), units(at), style));
    }

    fn stroke(&self, points: &[(f64, f64)], colour: RGBColor, width: f64) {
        let points: Vec<_> = points.iter().copied().map(units).collect();
        self.put(PathElement::new(points, colour.stroke_width((UNITS * width) as u32)));
    }

    /// Draws an unbroken run of `series`, already in pixels.
    fn mark(&self, series: &Series, run: &[[f64; 3]]) {
        let (colour, edge) = (series.rgb(), |side: usize| run.iter().map(move |point| (point[0], point[side])));
        match series.mark {
            Mark::Line => self.stroke(&edge(1).collect::<Vec<_>>(), colour, if run.len() > 1000 { 1.0 } else { 2.0 }),
            Mark::Dashed => self.put(DashedPathElement::new(edge(1).map(units), 70, 45, colour.stroke_width(20))),
            Mark::Points | Mark::Bars => edge(1).for_each(|at| self.put(Circle::new(units(at), 32, colour.filled()))),
            Mark::Band => {
                let outline: Vec<_> = edge(1).chain(edge(2).rev()).map(units).collect();
                self.put(Polygon::new(outline, colour.mix(0.25)));
            }
            Mark::Ranges => {
                run.iter().for_each(|&[x, low, high]| self.stroke(&[(x, low + 0.6), (x, high - 0.6)], colour, 1.4))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let name = "<script>&\0";
        let figure = Figure::new(name, Axis::new(name).categories([name]), Axis::new(name));
        let svg = figure.note(name).bars(name, [(1.0, 0.1)]).svg();
        assert_eq!(svg.matches("&lt;script&gt;&amp;").count(), 6);
        assert!(!svg.contains("<script") && !svg.contains('\0') && svg.trim_end().ends_with("</svg>"));
    }

    #[test]
    fn any_data_gives_a_figure() {
        let odd = [f64::NAN, f64::INFINITY, -1.0, 0.0, 5e-324, 1.0, f64::MAX];
        for axis in [Axis::new(""), Axis::new("").log(), Axis::new("").range(1.0..=1.0)] {
            for (a, b) in odd.iter().flat_map(|&a| odd.map(|b| (a, b))) {
                let figure = Figure::new("", axis.clone(), axis.clone()).dashed("", [(a, b), (b, a)]).line("", []);
                assert!(!figure.band("", [[a, a, b]]).bars("", [(a, b)]).svg().contains("NaN"));
            }
        }
    }
}
