//! Editor features as plain functions from a checked program to plain data. Nothing here knows the
//! protocol or does I/O, and the command line tells its counterexamples with the same words.

mod anchors;
mod assignments;
mod causality;
mod causes;
mod changes;
mod chart;
mod completion;
mod diagnostics;
mod diagram;
mod drawing;
mod explain;
mod families;
mod game;
mod highlighting;
mod hints;
mod hover;
mod keywords;
mod layout;
mod long_run;
mod measured;
mod navigation;
mod notation;
mod obstacles;
mod overrides;
mod prose;
mod quick_fixes;
mod ranges;
mod rename;
mod replay;
mod report;
mod scenario;
mod signature_help;
mod snippets;
mod sources;
mod start;
mod story;
mod structure;
mod surroundings;
mod survey;
mod sweep;
mod symbols;
mod table;
mod tallies;
mod until;
mod values;
mod verdicts;

pub use assignments::{Assignment, show_cells};
pub use chart::Chart;
pub use completion::{Completions, Item, ItemKind, completions};
pub use diagnostics::{Level, Mark, marks, marks_of_diagnostics, spare_what_importers_use};
pub use diagram::{Diagram, Link, LinkKind, Node, NodeKind};
pub use drawing::{Atlas, Drawing, Figure, FigureKind, Folding, Medium, Stroke};
pub use game::{Game, Move, Route, Turn, standstill};
pub use highlighting::{Highlight, Role, highlighting};
pub use hints::{HintFacts, replace_hints};
pub use hover::{hover, hover_with_links};
pub use layout::Rect;
pub use long_run::{Averages, counted_places, is_timed};
pub use measured::{Chain, ErrorKind, Measured, Quantity};
pub use navigation::{definition, highlights, references};
pub use notation::{show_marking, show_tokens};
pub use overrides::Override;
pub use prose::{Markup, Prose};
pub use quick_fixes::{QuickFix, offers_tuning, quick_fixes};
pub use ranges::{Fold, folding_ranges, selection_ranges};
pub use rename::{Edit, rename, renamed_name};
pub use replay::{Change, Part, Reading, Replay, Watch};
pub use report::{Report, ReportStep, Spot, Status, properties, vacuity};
pub use scenario::keep_as_scenario;
pub use signature_help::{Signature, signature_help};
pub use start::{OpenPart, Pick, Start};
pub use story::{Addresses, TraceLink};
pub use structure::{Structure, show_invariant};
pub use survey::{show_round, survey};
pub use sweep::{Axis, Cell, Combination, Plan, Row, Sweep};
pub use symbols::{Symbol, document_symbols, workspace_symbols};
pub use verdicts::{
    Action, Entry, Facts, Lens, Standing, Verdicts, bound_hints, inlay_hints, lenses, overview,
};

#[cfg(test)]
mod fixture;
