//! `check --shard K/N`: which share of a check is whose, and what a shard tells `merge`.
//!
//! Every shard builds every model, so all work out the same list of *subjects* and deal it alike.
//! A subject is a file, or one run of a sweep.

use std::fmt;

use ide::{Cell, Plan};
use net::Property;
use sema::{Parameters, Program};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use xxhash_rust::xxh3::Xxh3;

use crate::places::short_path;
use crate::session::Session;

const MOST_SHARDS: usize = 100_000;

/// The `index`th of `count`, from 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

/// One model with one value for each parameter.
#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct Subject {
    pub model: String,
    /// Those that are to be checked.
    pub properties: Vec<Heading>,
}

/// What is known of a result before the check.
#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct Heading {
    pub name: String,
    pub kind: String,
}

/// The field `shard` of the JSON report.
#[derive(Serialize, Deserialize)]
pub(crate) struct Share {
    #[serde(flatten)]
    pub shard: Shard,
    /// Alike in the shards of one check. The limits are no part of it, so one may be run again with more time.
    pub digest: String,
    pub exit: u8,
    /// Those of all shards.
    pub subjects: Vec<Subject>,
    /// Of a sweep, whose runs are the subjects.
    pub plan: Option<Plan>,
    /// One for each item of `sweep.runs`.
    pub rows: Vec<TableRow>,
    /// One for each item of `results`, as SARIF and a person get it.
    pub in_words: Vec<Value>,
}

/// What the table of a sweep shows of this shard's part of a run.
#[derive(Serialize, Deserialize)]
pub(crate) struct TableRow {
    pub subject: usize,
    pub cells: Result<Vec<Cell>, String>,
    pub warnings: Vec<String>,
}

impl Shard {
    pub(crate) fn parse(text: &str) -> Result<Shard, String> {
        let read = || {
            let (index, count) = text.split_once('/')?;
            Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        read().filter(Shard::is_valid).ok_or_else(|| {
            format!("write it as K/N, with K from 1 to N and N at most {MOST_SHARDS}")
        })
    }

    pub(crate) fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MOST_SHARDS
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

impl Subject {
    pub(crate) fn new(program: &Program, properties: &[Property]) -> Subject {
        let heading = |property: &Property| Heading {
            name: property.name.clone(),
            kind: property.question.kind().into(),
        };
        Subject {
            model: short_path(&program.file(program.root).path),
            properties: properties.iter().map(heading).collect(),
        }
    }
}

impl Share {
    /// One without subjects yet. `ignores_time` changes what the files mean.
    pub(crate) fn new(shard: Shard, ignores_time: bool) -> Share {
        let mut share = Share {
            shard,
            digest: String::new(),
            exit: 0,
            subjects: Vec::new(),
            plan: None,
            rows: Vec::new(),
            in_words: Vec::new(),
        };
        share.absorb(json!([env!("CARGO_PKG_VERSION"), ignores_time]).to_string().as_bytes());
        share
    }

    fn absorb(&mut self, bytes: &[u8]) {
        let mut hasher = Xxh3::new();
        hasher.update(self.digest.as_bytes());
        hasher.update(bytes);
        self.digest = format!("{:032x}", hasher.digest128());
    }

    /// Makes the digest depend on the texts of a program.
    pub(crate) fn note_program(&mut self, program: &Program) {
        for file in program.files() {
            self.absorb(file.original().as_bytes());
        }
    }

    /// Makes the digest depend on these values.
    pub(crate) fn note_parameters(&mut self, parameters: &Parameters) {
        let mut all = Vec::from_iter(parameters);
        all.sort();
        self.absorb(json!(all).to_string().as_bytes());
    }

    /// For each property of each subject, the index of its shard. A subject without any has one entry.
    ///
    /// The properties of a subject share its state space, so they are parted only if shards would be idle.
    pub(crate) fn owners(&self) -> Vec<Vec<usize>> {
        let count = self.shard.count;
        let keeps_whole = self.subjects.len() >= count;
        let mut dealt = 0;
        let mut owners = Vec::new();
        for (at, subject) in self.subjects.iter().enumerate() {
            let size = subject.properties.len().max(1);
            let owner = |turn| 1 + if keeps_whole { at } else { turn } % count;
            owners.push((dealt..dealt + size).map(owner).collect());
            dealt += size;
        }
        owners
    }

    /// For each subject, the names of this shard's properties, or nothing if it has no part in it.
    pub(crate) fn own(&self) -> Vec<Option<Vec<String>>> {
        let index = self.shard.index;
        let part = |(subject, owners): (&Subject, Vec<usize>)| {
            let own = subject.properties.iter().zip(&owners).filter(|(_, owner)| **owner == index);
            owners.contains(&index).then(|| own.map(|(it, _)| it.name.clone()).collect())
        };
        self.subjects.iter().zip(self.owners()).map(part).collect()
    }

    /// Adds the field to the report, once the check is over.
    pub(crate) fn seal(mut self, session: &mut Session) {
        self.exit = session.exit().code();
        self.in_words = session.in_words.take().unwrap_or_default();
        session.set("shard", json!(self));
    }
}
