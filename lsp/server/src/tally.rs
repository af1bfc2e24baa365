//! The verdicts of an importer, summed up for the file that it imports.

use ide::{Action, Level, Mark, Standing, Status};
use lsp_types::Url;
use sema::Location;

use crate::documents::Document;
use crate::state::State;

/// Failing properties that a tally names.
const MOST_NAMED: usize = 3;

/// The worst comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grade {
    Violated,
    Error,
    Running,
    Unchecked,
    Stale,
    Unknown,
    Holds,
}

impl Grade {
    fn of(standing: Standing, is_busy: bool) -> Grade {
        match standing {
            Standing::Reported(report) => match report.status {
                Status::Holds => Grade::Holds,
                Status::Violated => Grade::Violated,
                Status::Unknown => Grade::Unknown,
                Status::Error => Grade::Error,
            },
            Standing::Halted(_) => Grade::Unknown,
            Standing::Running => Grade::Running,
            _ if is_busy => Grade::Running,
            Standing::Stale(_) => Grade::Stale,
            Standing::Unchecked => Grade::Unchecked,
        }
    }

    /// As the `state` of a property.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Grade::Violated => "violated",
            Grade::Error => "error",
            Grade::Running => "running",
            Grade::Unchecked => "unchecked",
            Grade::Stale => "stale",
            Grade::Unknown => "unknown",
            Grade::Holds => "holds",
        }
    }

    fn sign(self) -> &'static str {
        match self {
            Grade::Violated | Grade::Error => "✗ ",
            Grade::Unknown => "? ",
            Grade::Holds => "✓ ",
            Grade::Running | Grade::Unchecked | Grade::Stale => "",
        }
    }

    /// As in "1 violated (safe)" or "2 hold".
    fn count(self, names: &[&str]) -> String {
        let count = names.len();
        let named = names[..count.min(MOST_NAMED)].join(", ");
        let more = if count > MOST_NAMED { ", …" } else { "" };
        match self {
            Grade::Violated => format!("{count} violated ({named}{more})"),
            Grade::Error => format!("{count} in error ({named}{more})"),
            Grade::Unchecked => format!("{count} not checked"),
            Grade::Holds if count > 1 => format!("{count} hold"),
            _ => format!("{count} {}", self.word()),
        }
    }
}

#[derive(PartialEq)]
pub(crate) struct Tally {
    /// The importer's.
    pub uri: Url,
    /// The worst among its properties.
    pub state: Grade,
    /// As in "m.props.tess: ✗ 1 violated (safe) · 2 hold".
    pub text: String,
    /// What is wrong in the importer, and where.
    faults: Vec<(Location, String)>,
}

impl Tally {
    /// Nothing if the importer has nothing to check, or is not analysed yet.
    fn of(importer: &Document) -> Option<Tally> {
        let model = importer.model.as_ref()?;
        let name = importer.file.file_name()?.to_string_lossy();
        let uri = importer.uri.clone();
        if model.net.is_none() || importer.settings.is_err() {
            // The errors of an earlier text may be mended.
            if importer.is_edited {
                return Some(Tally {
                    uri,
                    state: Grade::Stale,
                    text: format!("{name}: stale"),
                    faults: Vec::new(),
                });
            }
            let error = model.diagnostics.iter().find(|found| found.is_error());
            let faults = Vec::from_iter(error.map(|error| (error.at, error.message.clone())));
            let text = format!("{name}: ✗ not checked, since it has errors");
            return Some(Tally { uri, state: Grade::Error, text, faults });
        }
        let mut graded = std::collections::BTreeMap::<_, Vec<_>>::new();
        let mut faults = Vec::new();
        let entries = importer.overview();
        for entry in &entries {
            let grade = Grade::of(entry.standing, importer.verification.is_busy());
            graded.entry(grade).or_default().push(entry.name.as_str());
            if grade <= Grade::Error {
                let at = Location { file: model.program.root, span: entry.span };
                faults.push((at, format!("{}: {}", entry.name, entry.standing.words())));
            }
        }
        let state = *graded.keys().next()?;
        let counts = Vec::from_iter(graded.iter().map(|(grade, names)| grade.count(names)));
        let text = format!("{name}: {}{}", state.sign(), counts.join(" · "));
        Some(Tally { uri, state, text, faults })
    }

    /// What a click on its lens does to the importer.
    pub(crate) fn action(&self) -> Action {
        match self.state {
            Grade::Running => Action::Stop,
            Grade::Unchecked | Grade::Stale => Action::Check,
            Grade::Unknown => Action::RunLonger,
            Grade::Violated | Grade::Error | Grade::Holds => Action::Rerun,
        }
    }

    /// At the start of the file, since no one line is to blame. Good news only if `is_all_wanted`.
    pub(crate) fn mark(&self, is_all_wanted: bool) -> Option<Mark> {
        let level = match self.state {
            Grade::Violated | Grade::Error => Level::Warning,
            Grade::Unknown => Level::Information,
            Grade::Holds if is_all_wanted => Level::Information,
            _ => return None,
        };
        Some(Mark {
            span: syntax::Span::default(),
            level,
            code: "V0005",
            message: self.text.clone(),
            related: self.faults.clone(),
            is_needless: false,
        })
    }
}

impl State {
    /// One for each importer. None while the document has errors, or importers see another text.
    pub(crate) fn tallies(&self, document: &Document) -> Vec<Tally> {
        let text =
            document.model.as_ref().map(|model| model.program.file(model.program.root).original());
        let is_seen = self.disk.overlay.get(&document.file).map(String::as_str) == text;
        if !is_seen || document.net().is_none() {
            return Vec::new();
        }
        let importers = document.importers.iter().filter_map(|path| self.documents.get(path));
        importers.filter_map(Tally::of).collect()
    }
}
