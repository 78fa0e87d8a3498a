//! The table of results, which is printed row by row as Markdown.

/// What a row requires.
#[derive(Clone, Copy)]
pub enum Bound {
    /// The peer's figure divided by ours is at least this.
    Faster(f64),
    /// Our figure divided by the peer's is at most this.
    Ratio(f64),
    AtMost(f64),
    None,
}

pub struct Table {
    pub misses: usize,
}

impl Table {
    pub fn start() -> Table {
        println!("| Work | ihxedit | Peer | Ratio | Required |\n|---|---|---|---|---|");
        Table { misses: 0 }
    }

    /// Prints one row. The peer is given as its name and its figure.
    pub fn row(
        &mut self,
        work: &str,
        unit: &str,
        ours: f64,
        (peer, theirs): (&str, f64),
        bound: Bound,
    ) {
        let (ratio, required, is_met) = match bound {
            Bound::Faster(times) => (
                format!("{:.1}× faster", theirs / ours),
                format!("{times}× faster"),
                theirs / ours >= times,
            ),
            Bound::Ratio(most) => {
                (format!("{:.2}", ours / theirs), format!("{most} at most"), ours / theirs <= most)
            }
            Bound::AtMost(most) => (String::new(), format!("{most} {unit} at most"), ours <= most),
            Bound::None => (format!("{:.2}", ours / theirs), String::new(), true),
        };
        self.misses += usize::from(!is_met);
        let figure = |value: f64| {
            format!(
                "{value:.digits$} {unit}",
                digits = usize::from(value < 100.0 && value.fract() != 0.0)
            )
        };
        println!(
            "| {work} | {} | {peer}: {} | {ratio} | {required}{} |",
            figure(ours),
            figure(theirs),
            if is_met { "" } else { " **missed**" }
        );
    }
}
