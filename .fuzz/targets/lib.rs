//! What the fuzz targets do with their input. Any panic is a finding.

use std::cell::Cell;
use std::path::Path;
use std::sync::LazyLock;

use formats::{Blueprint, Decoded, Format};
use net::{Evaluator, Net};
use sema::Workspace;
use syntax::Tree;

/// From the bytes of a file to its net and the first firings. Formatting must keep every token and comment.
pub fn load(name: &str, bytes: &[u8]) {
    let Ok(Decoded { text, .. }) = Decoded::new(bytes) else { return };
    let program = Workspace::default().program(Path::new(name), &vec![(name, &text)]);
    let model = program.build(&Default::default());
    let root = program.file(program.root);
    for at in model.diagnostics.iter().map(|found| found.at) {
        let file = model.program.file(at.file);
        assert!(
            file.original().get(file.in_original(at.span).range()).is_some(),
            "{at:?} is outside its file"
        );
    }
    if let Some(formatted) = root.tree.formatted() {
        let again = Tree::parse(formatted.clone());
        assert!(
            again.has_tokens_of(&root.tree, false)
                && again.comments.len() == root.tree.comments.len()
        );
        assert_eq!(again.formatted(), Some(formatted));
    }
    if let Some(net) = model.net {
        let marking = net.initial_marking();
        let work = Cell::new(0);
        for firing in
            Evaluator::new(&net, &marking, &|| work.replace(work.get() + 1) > 20_000).firings()
        {
            _ = firing.successor(&marking).map_err(|fault| net.show_fault(&fault));
        }
    }
}

static RELAY: LazyLock<Option<(Blueprint, std::sync::Arc<Net>)>> = LazyLock::new(|| {
    let name = "a.pnml";
    let text = include_str!("../../tests/data/relay/model.pnml");
    let net = Workspace::default()
        .program(Path::new(name), &vec![(name, text)])
        .build(&Default::default())
        .net;
    Format::Pnml.read(text, Default::default()).ok().zip(net)
});

/// The formulas of the Model Checking Contest.
pub fn formulas(text: &str) {
    let (blueprint, net) = RELAY.as_ref().expect("the sample net is sound");
    for is_ltl in [false, true] {
        _ = formats::contest::properties(text, blueprint, net, is_ltl);
    }
}
