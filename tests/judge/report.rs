//! The figures, their targets, and the table of every patch.

use std::collections::BTreeSet;
use std::fmt::{self, Write};
use std::path::PathBuf;

use crate::cases::Case;
use crate::literals::escape;
use crate::patcher::{Outcome, Verdict};
use crate::programs::{Group, Recipe};
use crate::ruling::{Ruling, describe};

const MOST_WRONG_PERCENT: f64 = 0.3;
const LEAST_CHECKED_PERCENT: f64 = 70.0;
const LEAST_KEPT_PERCENT: f64 = 98.0;

pub struct Row {
    pub recipe: Recipe,
    pub image: PathBuf,
    pub case: Case,
    pub outcome: Outcome,
    /// `None` if the patch is refused even with `--force`.
    pub ruling: Option<Ruling>,
    /// The same for the older binary, if there is one.
    pub baseline: Option<(Verdict, Option<Ruling>)>,
}

impl Row {
    fn is_right(&self) -> bool {
        self.ruling == Some(Ruling::Right)
    }

    fn is_wrong(&self) -> bool {
        matches!(self.ruling, Some(Ruling::Wrong(..)))
    }

    /// Tells whether a right patch is known to exist, so that refusing it raises no share.
    fn can_work(&self) -> bool {
        self.is_right() || matches!(self.baseline, Some((_, Some(Ruling::Right))))
    }

    fn worked_before(&self) -> bool {
        matches!(&self.baseline, Some((verdict, Some(Ruling::Right))) if verdict.is_accepted())
    }
}

struct Figures {
    literals: usize,
    patches: usize,
    working: usize,
    /// Checked, unchecked, doubted and refused.
    verdicts: [usize; 4],
    undecided: usize,
    wrong_checked: usize,
    wrong_accepted: usize,
    /// These are in per cent, and `None` where there is nothing to divide by.
    wrong_share: Option<f64>,
    checked_share: Option<f64>,
    kept_share: Option<f64>,
}

impl Figures {
    fn of(rows: &[&Row]) -> Figures {
        let count = |counts: &dyn Fn(&Row) -> bool| rows.iter().filter(|row| counts(row)).count();
        let percent =
            |part: usize, whole: usize| (whole > 0).then(|| 100.0 * part as f64 / whole as f64);
        let is_checked = |row: &Row| row.outcome.verdict == Verdict::Checked;
        let is_accepted = |row: &Row| row.outcome.verdict.is_accepted();
        let verdicts = [Verdict::Checked, Verdict::Unchecked, Verdict::Doubt, Verdict::Refused];
        let literals: BTreeSet<_> =
            rows.iter().map(|row| (row.recipe.code_base(), &row.case.old)).collect();
        let working = count(&Row::can_work);
        let wrong_accepted = count(&|row| is_accepted(row) && row.is_wrong());
        let kept = count(&|row| row.worked_before() && is_accepted(row) && row.is_right());
        Figures {
            literals: literals.len(),
            patches: rows.len(),
            working,
            verdicts: verdicts.map(|verdict| count(&|row| row.outcome.verdict == verdict)),
            undecided: count(&|row| is_accepted(row) && !row.is_right() && !row.is_wrong()),
            wrong_checked: count(&|row| is_checked(row) && row.is_wrong()),
            wrong_accepted,
            wrong_share: percent(wrong_accepted, count(&is_accepted)),
            checked_share: percent(count(&|row| is_checked(row) && row.is_right()), working),
            kept_share: percent(kept, count(&Row::worked_before)),
        }
    }

    fn missed_targets(&self, group: Group) -> Vec<String> {
        let mut missed = Vec::new();
        if self.wrong_checked > 0 {
            missed.push(format!("{} checked patches are wrong", self.wrong_checked));
        }
        if let Some(share) = self.kept_share.filter(|&share| share < LEAST_KEPT_PERCENT) {
            missed.push(format!("only {share:.1}% of the patches that worked still do"));
        }
        // The idioms are chosen to be hard, so their shares say nothing about real programs.
        if group != Group::Idioms {
            if let Some(share) = self.wrong_share.filter(|&share| share > MOST_WRONG_PERCENT) {
                missed.push(format!("{share:.2}% of the accepted patches are wrong"));
            }
            let share = self.checked_share.unwrap_or(0.0);
            if share < LEAST_CHECKED_PERCENT {
                missed.push(format!("only {share:.1}% of the working patches are checked"));
            }
        }
        missed
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let counts = [self.literals, self.patches, self.working].into_iter().chain(self.verdicts);
        for count in counts.chain([self.undecided, self.wrong_checked, self.wrong_accepted]) {
            write!(out, "{count:10}")?;
        }
        for share in [self.wrong_share, self.checked_share, self.kept_share] {
            write!(out, "{:>10}", share.map_or("-".into(), |share| format!("{share:.2}%")))?;
        }
        Ok(())
    }
}

pub struct Report(Vec<Row>);

const GROUPS: [(Group, &str); 3] = [
    (Group::Others, "Other people's programs"),
    (Group::Unseen, "Unseen programs"),
    (Group::Idioms, "Everyday idioms"),
];

impl Report {
    pub fn new(rows: Vec<Row>) -> Report {
        assert!(!rows.is_empty(), "these builds have no literal to patch");
        Report(rows)
    }

    fn rows(&self, group: Group) -> Vec<&Row> {
        self.0.iter().filter(|row| row.recipe.program.group == group).collect()
    }

    pub fn literals(&self, group: Group) -> usize {
        Figures::of(&self.rows(group)).literals
    }

    #[track_caller]
    pub fn assert_targets(&self) {
        let mut missed = Vec::new();
        for (group, title) in GROUPS.into_iter().filter(|(group, _)| !self.rows(*group).is_empty())
        {
            let targets = Figures::of(&self.rows(group)).missed_targets(group);
            missed.extend(targets.into_iter().map(|target| format!("{title}: {target}")));
        }
        for row in &self.0 {
            let place = format!("{} at {:X}", row.recipe.name(), row.case.stored_at);
            missed.extend(row.outcome.breach.iter().map(|breach| format!("{place}: {breach}")));
        }
        assert!(missed.is_empty(), "\n{}", missed.join("\n"));
    }

    /// Lists every patch but those of the unseen programs.
    pub fn tsv(&self) -> String {
        let mut table = String::from(
            "build\timage\taddress\told\tnew\tkind\tverdict\tmessage\ttruth\tcause\tcompiler\tbaseline\n",
        );
        let truth = |ruling: &Option<Ruling>| match ruling {
            None => ("-", String::new()),
            Some(Ruling::Right) => ("right", String::new()),
            Some(Ruling::Undecided(detail)) => ("undecided", detail.clone()),
            Some(Ruling::Wrong(fault, detail)) => ("wrong", format!("{fault}: {detail}")),
        };
        let lower = |word: &dyn fmt::Debug| format!("{word:?}").to_lowercase();
        for row in self.0.iter().filter(|row| row.recipe.program.group != Group::Unseen) {
            let Row { recipe, image, case, outcome, ruling, baseline } = row;
            let (word, cause) = truth(ruling);
            let baseline = baseline
                .as_ref()
                .map(|(verdict, ruling)| format!("{} {}", lower(verdict), truth(ruling).0));
            let cells = [
                recipe.name(),
                image.display().to_string(),
                format!("{:08X}", case.stored_at),
                format!("\"{}\"", escape(&case.old)),
                format!("\"{}\"", escape(&case.new)),
                lower(&case.kind),
                lower(&outcome.verdict),
                outcome.message.trim().replace('\n', " | ").replace(char::is_control, " "),
                word.into(),
                cause,
                case.differences.iter().take(3).map(describe).collect::<Vec<_>>().join("; "),
                baseline.unwrap_or_default(),
            ];
            writeln!(table, "{}", cells.join("\t")).unwrap();
        }
        table
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let headings = [
            ["", "", "", "", "", "", "", "", "wrong", "wrong", "wrong of", "checked", "kept from"],
            [
                "literals",
                "patches",
                "working",
                "checked",
                "unchecked",
                "doubted",
                "refused",
                "undecided",
                "checked",
                "accepted",
                "accepted",
                "of work.",
                "baseline",
            ],
        ];
        for (group, title) in GROUPS {
            let rows = self.rows(group);
            if rows.is_empty() {
                continue;
            }
            writeln!(out, "\n{title}")?;
            for line in headings {
                writeln!(out, "{:15}{}", "", line.map(|word| format!("{word:>10}")).concat())?;
            }
            for rows in
                rows.chunk_by(|one, other| one.recipe.code_base() == other.recipe.code_base())
            {
                writeln!(out, "{:15}{}", rows[0].recipe.code_base(), Figures::of(rows))?;
            }
            writeln!(out, "{:15}{}", "total", Figures::of(&rows))?;
        }
        Ok(())
    }
}
