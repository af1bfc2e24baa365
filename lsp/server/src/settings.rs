//! Settings, as `tessera.toml`, the editor and the command line give them.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use budget::Limits;
use sema::{DefKind, Parameters, Program};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) const FILE_NAME: &str = "tessera.toml";
const EDITOR_KEYS: [&str; 8] =
    ["verify", "timeout", "memory", "threads", "engine", "hints", "means", "parameters"];

/// When the editor checks a file without being asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Trigger {
    /// When it is opened or saved.
    #[default]
    Save,
    /// Also in each pause of typing.
    Type,
    /// Never.
    Command,
}

/// How models are read and checked. What is absent is left to another source, or to its default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// When the editor checks.
    pub verify: Option<Trigger>,
    /// Seconds.
    pub timeout: Option<f64>,
    /// Megabytes.
    pub memory: Option<std::num::NonZeroU32>,
    /// The most processors that a check uses.
    pub threads: Option<std::num::NonZeroU16>,
    /// A name that [`verify::Engine::named`] knows.
    pub engine: Option<String>,
    /// Whether the model's `hints` blocks are followed.
    pub hints: Option<bool>,
    /// Whether the editor shows the means of places and the throughputs of transitions inline.
    pub means: Option<bool>,
    /// Whether timed nets of other tools are read without their time.
    pub ignore_time: Option<bool>,
    /// A string is an expression.
    pub parameters: BTreeMap<String, Value>,
}

impl Settings {
    /// Those of the nearest `tessera.toml` in the file's folder or above.
    pub fn near(file: &Path) -> Result<Settings, String> {
        let Some(path) = file
            .ancestors()
            .skip(1)
            .map(|folder| folder.join(FILE_NAME))
            .find(|path| path.is_file())
        else {
            return Ok(Settings::default());
        };
        let text = crate::decode(&path)
            .map(|decoded| decoded.text)
            .map_err(|reason| format!("cannot read `{}`: {reason}", path.display()))?;
        let settings = toml::from_str::<Settings>(&text).map_err(|error| {
            let line = text[..error.span().map_or(0, |span| span.start)].split('\n').count();
            format!("{}:{line}: {}", path.display(), error.message())
        })?;
        settings.checked().map_err(|reason| format!("{}: {reason}", path.display()))
    }

    /// From an editor's section `tessera`, or an object that has one. Keys that are the editor's own are skipped.
    pub(crate) fn from_editor(mut given: Value) -> Result<Settings, String> {
        let mut section = given.get_mut("tessera").map(Value::take).unwrap_or(given);
        let known = EDITOR_KEYS
            .into_iter()
            .filter_map(|key| Some((key.to_owned(), section.get_mut(key)?.take())));
        // Lua has no way to tell an empty table from an empty list.
        let known =
            known.filter(|(_, value)| !value.is_null() && *value != Value::Array(Vec::new()));
        serde_json::from_value::<Settings>(known.collect::<serde_json::Map<_, _>>().into())
            .map_err(|error| error.to_string())?
            .checked()
    }

    /// Whether what an editor sent has any of the settings, be it `null`.
    pub(crate) fn are_in(given: &Value) -> bool {
        let section = given.get("tessera").unwrap_or(given);
        EDITOR_KEYS.iter().any(|key| section.get(key).is_some())
    }

    fn checked(self) -> Result<Settings, String> {
        let is_duration =
            |seconds| Duration::try_from_secs_f64(seconds).is_ok_and(|time| !time.is_zero());
        if !self.timeout.is_none_or(is_duration) {
            return Err("`timeout` must be a number of seconds above zero".into());
        }
        if self.engine.as_ref().is_some_and(|name| verify::Engine::named(name).is_none()) {
            return Err(format!(
                "`engine` must be one of {}",
                Vec::from_iter(verify::Engine::ALL.iter().map(|(name, ..)| *name)).join(", ")
            ));
        }
        Ok(self)
    }

    /// These settings, with `others` where they are silent.
    pub fn or(self, others: &Settings) -> Settings {
        Settings {
            verify: self.verify.or(others.verify),
            timeout: self.timeout.or(others.timeout),
            memory: self.memory.or(others.memory),
            threads: self.threads.or(others.threads),
            engine: self.engine.or_else(|| others.engine.clone()),
            hints: self.hints.or(others.hints),
            means: self.means.or(others.means),
            ignore_time: self.ignore_time.or(others.ignore_time),
            parameters: others.parameters.clone().into_iter().chain(self.parameters).collect(),
        }
    }

    /// The time, memory and threads that a check may use.
    pub fn limits(&self) -> Limits {
        let default = Limits::default();
        Limits {
            time: self
                .timeout
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
                .unwrap_or(default.time),
            memory: self.memory.map_or(default.memory, |megabytes| {
                (megabytes.get() as usize).saturating_mul(1 << 20)
            }),
            threads: self.threads.map_or(default.threads, |threads| threads.get().into()),
        }
    }

    /// The checker's options, with the engine and the use of hints that are set here.
    pub fn options(&self) -> verify::Options {
        let engine = self.engine.as_deref().and_then(verify::Engine::named).unwrap_or_default();
        verify::Options { engine, hints: self.hints != Some(false), ..verify::Options::default() }
    }

    /// The values for the parameters that the program has, since settings serve many models.
    pub fn parameters(&self, program: &Program) -> Parameters {
        let declared = program
            .files()
            .flat_map(|file| file.definitions())
            .filter(|(_, found)| found.kind == DefKind::Param);
        let given = declared.filter_map(|(_, found)| self.parameters.get_key_value(&found.name));
        given.map(|(name, value)| (name.clone(), expression(value))).collect()
    }
}

/// A parameter's value as text.
pub(crate) fn expression(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}
