//! Size against time, as SVG: one point for each tool.
//!
//! It has no background, and only colours that can be read on both white and black.

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 420.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 20.0;
const TOP: f64 = 50.0;
const BOTTOM: f64 = HEIGHT - 60.0;
const GREY: &str = "#757e89";

/// The width of a letter in a label, at most.
const LETTER: f64 = 8.0;

/// A centre, and how far something reaches from it on each axis.
type Area = ([f64; 2], [f64; 2]);

pub struct Point {
    /// Neighbours that begin with the same word are joined by a line.
    pub name: &'static str,
    pub time: f64,
    pub size: f64,
}

impl Point {
    fn program(&self) -> &str {
        self.name.split(' ').next().unwrap_or_default()
    }
}

/// `axes` are what the times and the sizes are called.
pub fn draw(title: &str, axes: [&str; 2], tools: &[Point]) -> String {
    let (times, sizes): (Vec<_>, Vec<_>) = tools.iter().map(|it| (it.time, it.size)).unzip();
    let mut svg = Vec::new();
    let (x, y) = (time_axis(&times, axes[0], &mut svg), size_axis(&sizes, axes[1], &mut svg));
    let points: Vec<_> = tools.iter().map(|it| [x(it.time), y(it.size)]).collect();
    plot(tools, &points, &mut svg);
    svg.push(text([WIDTH / 2.0, 22.0], r#"font-size="16" font-weight="bold""#, title));
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14" text-anchor="middle" fill="{GREY}">
<title>{title}</title>
{}
</svg>
"#,
        svg.join("\n")
    )
}

/// Draws a logarithmic axis with room for labels at both ends, and gives its scale.
fn time_axis(times: &[f64], name: &str, svg: &mut Vec<String>) -> impl Fn(f64) -> f64 + use<> {
    let low = times.iter().copied().fold(f64::MAX, f64::min) / 2.0;
    let high = times.iter().copied().fold(1.0, f64::max) * 2.0;
    let x = move |time: f64| LEFT + (RIGHT - LEFT) * (time / low).ln() / (high / low).ln();
    let ticks = (-6..6).flat_map(|power| [1, 3].map(|digit| format!("{digit}e{power}")));
    for tick in ticks.flat_map(|tick| tick.parse()).filter(|tick| (low..high).contains(tick)) {
        svg.push(grid([x(tick), TOP], [x(tick), BOTTOM], tick));
        svg.push(text([x(tick), BOTTOM + 16.0], "", &tick.to_string()));
    }
    let name = format!("{name} (logarithmic; left is faster)");
    svg.push(text([(LEFT + RIGHT) / 2.0, HEIGHT - 18.0], "", &name));
    x
}

/// Draws a linear axis from 0, and gives its scale.
fn size_axis(sizes: &[f64], name: &str, svg: &mut Vec<String>) -> impl Fn(f64) -> f64 + use<> {
    let highest = sizes.iter().copied().fold(1.0, f64::max) * 1.08;
    let step = (highest / 8.0).log2().ceil().exp2();
    let steps = (highest / step).ceil();
    let y = move |size: f64| BOTTOM - (BOTTOM - TOP) * size / (steps * step);
    for tick in (0..=steps as u32).map(|count| f64::from(count) * step) {
        svg.push(grid([LEFT, y(tick)], [RIGHT, y(tick)], tick));
        svg.push(text([LEFT - 8.0, y(tick)], r#"text-anchor="end""#, &tick.to_string()));
    }
    let at = [-(TOP + BOTTOM) / 2.0, 18.0];
    svg.push(text(at, r#"transform="rotate(-90)""#, &format!("{name} (lower is smaller)")));
    y
}

/// Draws the points, joins the levels of each program, and puts each label where there is room.
fn plot(tools: &[Point], points: &[[f64; 2]], svg: &mut Vec<String>) {
    let colour = |tool: usize| match tools[tool].program() {
        "rpg" => "#2f81f7",
        "zstd" => "#d1670f",
        _ => "#2a9649",
    };
    let mut taken: Vec<Area> = points.iter().map(|&point| (point, [7.0; 2])).collect();
    for tool in (1..tools.len()).filter(|&tool| tools[tool - 1].program() == tools[tool].program())
    {
        let (from, to) = (points[tool - 1], points[tool]);
        svg.push(line(from, to, colour(tool), 2, 0.55));
        let along =
            |step| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / 64.0);
        taken.extend((0..64).map(|step| (along(step), [1.0; 2])));
    }
    for (tool, &[x, y]) in points.iter().enumerate() {
        let reach = [tools[tool].name.len() as f64 * LETTER / 2.0, 8.0];
        let sides = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, 1], [1, 1], [-1, -1]];
        let places = sides.map(|[right, down]| {
            [x + f64::from(right) * (reach[0] + 8.0), y + f64::from(down) * (reach[1] + 10.0)]
        });
        let clashes = |place: &[f64; 2]| {
            let meets = |(centre, other): &&Area| {
                (0..2).all(|axis| (centre[axis] - place[axis]).abs() < reach[axis] + other[axis])
            };
            let sticks_out = place[0] - reach[0] < LEFT || place[0] + reach[0] > WIDTH;
            (sticks_out, taken.iter().filter(meets).count())
        };
        let place = places.into_iter().min_by_key(clashes).expect("there are places");
        taken.push((place, reach));
        let fill = format!(r#"fill="{}""#, colour(tool));
        svg.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="6" {fill}/>"#));
        svg.push(text(place, &format!(r#"font-weight="bold" {fill}"#), tools[tool].name));
    }
}

/// The line for `tick`. That for 1 is stronger.
fn grid(from: [f64; 2], to: [f64; 2], tick: f64) -> String {
    line(from, to, GREY, 1, if tick == 1.0 { 0.5 } else { 0.2 })
}

fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2], colour: &str, width: u8, opacity: f64) -> String {
    format!(
        r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{colour}" stroke-width="{width}" stroke-opacity="{opacity}"/>"#
    )
}

/// Text whose middle is at the given height.
fn text([x, y]: [f64; 2], attributes: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{:.1}" {attributes}>{words}</text>"#, y + 5.0)
}
