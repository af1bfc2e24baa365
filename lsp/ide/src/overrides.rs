//! Parameters that are set from outside, so that verdicts are not about the value in the text.

use sema::{DefId, DefKind, Model, Parameters, Program};

use crate::anchors::in_root;
use crate::{Level, Mark};

/// A `param` with the value that it is given.
#[derive(Clone, Debug)]
pub struct Override {
    /// The parameter's name.
    pub name: String,
    /// The value, or the expression for it if that has none to show.
    pub value: String,
    /// What sets it, as in "tessera.toml".
    pub source: &'static str,
    id: DefId,
}

impl Override {
    /// Those of a model that was built with `given`, in the order of their declaration.
    pub fn all(
        model: &Model,
        given: &Parameters,
        source: impl Fn(&str) -> &'static str,
    ) -> Vec<Override> {
        let definitions = model.program.files().flat_map(|file| file.definitions());
        let parameters = definitions.filter(|(_, found)| found.kind == DefKind::Param);
        let overrides = parameters.filter_map(|(id, found)| {
            let expression = given.get(&found.name)?;
            let value = model.value(id).unwrap_or_else(|| expression.clone());
            Some(Override { name: found.name.clone(), value, source: source(&found.name), id })
        });
        overrides.collect()
    }

    /// As in "N = 1, set by tessera.toml".
    pub fn sentence(&self) -> String {
        format!("{} = {}, set by {}", syntax::spelling(&self.name), self.value, self.source)
    }

    /// On the `param`, or on the import that brings it.
    pub fn mark(&self, program: &Program) -> Mark {
        Mark {
            span: in_root(program, program.location(self.id)),
            level: Level::Information,
            code: "V0006",
            message: self.sentence(),
            related: Vec::new(),
            is_needless: false,
        }
    }

    /// With the offset at which it stands. Nothing if the `param` is in another file.
    pub fn inlay_hint(&self, program: &Program) -> Option<(u32, String)> {
        let end = program.definition(self.id).span.end;
        (self.id.file == program.root).then(|| (end, self.sentence()))
    }
}
