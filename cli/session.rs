//! One run of a verb: loads models, gathers what is to be printed, and works out the exit status.

use std::collections::HashSet;
use std::path::Path;
use std::process::ExitCode;

use ide::{Report, Status};
use net::Net;
use sema::{Model, Parameters, Program, Workspace};
use serde_json::{Map, Value, json};
use server::{Disk, Settings};
use verify::Trace;

use crate::options::{Format, Input, Notation};
use crate::{human, json, places, sarif};

/// In order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Exit {
    Success,
    Unknown,
    Violated,
    BadInput,
}

impl Exit {
    pub(crate) fn of_code(code: u8) -> Option<Exit> {
        let all = [Exit::Success, Exit::Unknown, Exit::Violated, Exit::BadInput];
        all.into_iter().find(|exit| exit.code() == code)
    }

    pub(crate) fn code(self) -> u8 {
        match self {
            Exit::Success => 0,
            Exit::Violated => 1,
            Exit::BadInput => 2,
            Exit::Unknown => 3,
        }
    }
}

impl From<Status> for Exit {
    fn from(status: Status) -> Exit {
        match status {
            Status::Holds => Exit::Success,
            Status::Unknown => Exit::Unknown,
            Status::Violated | Status::Error => Exit::Violated,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> ExitCode {
        ExitCode::from(exit.code())
    }
}

/// More diagnostics than this are only counted on the terminal.
const MOST_SHOWN: usize = 50;

/// A model without errors.
pub(crate) struct Loaded {
    pub model: Model,
    pub net: std::sync::Arc<Net>,
    pub settings: Settings,
}

/// What a verb has to say, and its exit status so far. It ends with [`Session::finish`].
pub(crate) struct Session {
    pub format: Format,
    /// The results once more, if they are kept for `merge` to show.
    pub in_words: Option<Vec<Value>>,
    is_sarif: bool,
    workspace: Workspace,
    disk: Disk,
    /// A file that several roots import is complained of once.
    seen: HashSet<(sema::Location, String)>,
    diagnostics: Vec<Value>,
    fields: Map<String, Value>,
    exit: Exit,
    /// Why the last property without a verdict has none.
    setback: Option<String>,
}

impl Session {
    pub(crate) fn new(format: Format) -> Session {
        Session {
            format,
            in_words: None,
            is_sarif: false,
            workspace: Workspace::default(),
            disk: Disk::default(),
            seen: HashSet::new(),
            diagnostics: Vec::new(),
            fields: Map::new(),
            exit: Exit::Success,
            setback: None,
        }
    }

    /// A session that reads and prints as the shared options ask.
    pub(crate) fn of(input: &Input) -> Session {
        Session {
            disk: Disk { ignores_time: input.ignore_time, ..Disk::default() },
            ..Session::printing(input.format)
        }
    }

    /// A session that prints in this notation.
    pub(crate) fn printing(notation: Notation) -> Session {
        let format = match notation {
            Notation::Human | Notation::Csv => Format::Human,
            Notation::Json | Notation::Sarif => Format::Json,
        };
        Session { is_sarif: notation == Notation::Sarif, ..Session::new(format) }
    }

    /// Reads a file and its imports, and warns of each encoding that had to be guessed.
    pub(crate) fn program(&mut self, path: &Path) -> Program {
        let program = self.workspace.program(path, &self.disk);
        for path in self.disk.guessed.take() {
            let name = places::short_path(&path);
            self.warn("W0010", &format!("`{name}` is not UTF-8, so it is read as Windows-1252 (Latin-1); if names look wrong, save it as UTF-8"));
        }
        program
    }

    /// The flags, and where they are silent the program's `tessera.toml`. Nothing if that is wrong.
    pub(crate) fn settings(&mut self, program: &Program, flags: Settings) -> Option<Settings> {
        match Settings::near(&program.file(program.root).path) {
            Ok(file) => Some(flags.or(&file)),
            Err(reason) => {
                self.fail_with("E0002", &reason);
                None
            }
        }
    }

    /// Builds a model and reports on it. `given` are the parameters from the command line.
    pub(crate) fn build(
        &mut self,
        program: &Program,
        flags: Settings,
        given: Parameters,
    ) -> Option<Loaded> {
        let settings = self.settings(program, flags)?;
        let model = program.build(&settings.parameters(program).into_iter().chain(given).collect());
        self.diagnose(&model);
        Some(Loaded { net: model.net.clone()?, model, settings })
    }

    /// Reads and builds one model. Nothing if it has errors, which are reported.
    pub(crate) fn load(&mut self, path: &Path, input: &Input, flags: Settings) -> Option<Loaded> {
        if input.plan().is_ok_and(|plan| plan.is_sweep()) {
            self.fail("only `check` and `states` sweep a range or list of values");
            return None;
        }
        let program = self.program(path);
        let loaded = self.build(&program, flags, input.parameters())?;
        if loaded.net.places.is_empty() && loaded.net.transitions.is_empty() {
            self.warn(
                "W0007",
                &format!("`{}` has no place and no transition", places::short_path(path)),
            );
        }
        Some(loaded)
    }

    /// Sets the exit status, unless it is worse already.
    pub(crate) fn worsen(&mut self, exit: Exit) {
        self.exit = self.exit.max(exit);
    }

    /// The exit status so far.
    pub(crate) fn exit(&self) -> Exit {
        self.exit
    }

    /// Reports a model's diagnostics. One without a net is bad input.
    pub(crate) fn diagnose(&mut self, model: &Model) {
        if model.net.is_none() {
            self.worsen(Exit::BadInput);
        }
        self.report(&model.program, &model.diagnostics);
    }

    /// Prints or keeps the diagnostics that have not been reported yet.
    pub(crate) fn report(&mut self, program: &Program, diagnostics: &[sema::Diagnostic]) {
        let fresh: Vec<_> = diagnostics
            .iter()
            .filter(|found| self.seen.insert((found.at, found.message.clone())))
            .collect();
        if self.format == Format::Json {
            self.diagnostics.extend(json::diagnostics(program, &fresh));
            return;
        }
        for diagnostic in fresh.iter().take(MOST_SHOWN) {
            human::diagnostic(program, diagnostic);
        }
        if fresh.len() > MOST_SHOWN {
            human::remark(&format!(
                "{} more are not shown; `--format json` lists all",
                fresh.len() - MOST_SHOWN
            ));
        }
    }

    /// Keeps a diagnostic that is JSON already.
    pub(crate) fn keep_diagnostic(&mut self, found: Value) {
        self.diagnostics.push(found);
    }

    /// Reports bad usage, which has no place in a file.
    pub(crate) fn fail(&mut self, message: &str) {
        self.fail_with("E0001", message);
    }

    /// Reports bad input that has a code of its own and no place in a file.
    pub(crate) fn fail_with(&mut self, code: &str, message: &str) {
        self.worsen(Exit::BadInput);
        match self.format {
            Format::Json => self.diagnostics.push(json::placeless("error", code, message)),
            Format::Human => human::complain(message),
        }
    }

    /// Reports a warning that has no place in a file.
    pub(crate) fn warn(&mut self, code: &str, message: &str) {
        match self.format {
            Format::Json => self.diagnostics.push(json::placeless("warning", code, message)),
            Format::Human => human::remark(message),
        }
    }

    /// For the verbs that show runs, and have no verdict to withhold.
    pub(crate) fn warn_of_missing_runs(&mut self, net: &Net) {
        if let Some(reason) = net.truncation() {
            self.warn("W0012", &format!("some runs are missing, since {reason}"));
        }
    }

    /// Sets a field of the JSON object.
    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.into(), value.into());
    }

    /// Adds to an array of the JSON object.
    pub(crate) fn append(&mut self, key: &str, item: Value) {
        if let Value::Array(all) = self.fields.entry(key).or_insert(json!([])) {
            all.push(item);
        }
    }

    /// Tells of the parameters that `tessera.toml` sets, and of those `given` on the command line.
    pub(crate) fn parameters(&mut self, model: &Model, settings: &Settings, given: &Parameters) {
        let mut all = settings.parameters(&model.program);
        all.extend(given.clone());
        let source = |name: &str| if given.contains_key(name) { "-D" } else { "tessera.toml" };
        for set in ide::Override::all(model, &all, source) {
            match self.format {
                Format::Human => human::print(&human::harmless(&set.sentence())),
                Format::Json => self.append("parameters", json::parameter(&model.program, &set)),
            }
        }
    }

    /// Prints a verdict for a person at once; for a script it is kept until the end.
    pub(crate) fn result(
        &mut self,
        model: &Model,
        net: &Net,
        report: &Report,
        trace: Option<&Trace>,
    ) {
        self.worsen(report.status.into());
        if let Some(all) = &mut self.in_words {
            all.push(json::result_in_words(&model.program, net, report, trace));
        }
        match self.format {
            Format::Human => human::result(&model.program, report, &mut self.setback),
            Format::Json => {
                let result = if self.is_sarif {
                    json::result_in_words(&model.program, net, report, trace)
                } else {
                    json::result(&model.program, net, report, trace)
                };
                self.append("results", result);
            }
        }
    }

    /// What was kept for a script: the diagnostics, then the verb's own fields.
    pub(crate) fn into_fields(self) -> Map<String, Value> {
        let diagnostics = ("diagnostics".into(), self.diagnostics.into());
        std::iter::once(diagnostics).chain(self.fields).collect()
    }

    /// Prints what was kept for a script, and gives the exit status.
    pub(crate) fn finish(self) -> Exit {
        let Session { exit, is_sarif, .. } = self;
        if self.format == Format::Json {
            let mut object = Map::from_iter([("version".into(), 1.into())]);
            object.extend(self.into_fields());
            let report = Value::from(object);
            let document = if is_sarif { sarif::log(&report) } else { report };
            human::print(&document.to_string());
        }
        if human::output_failed() { Exit::BadInput } else { exit }
    }
}
