//! Folding and selection ranges.

use syntax::ast::{Declaration, DeclarationKind, ExprKind};
use syntax::{Span, Tree};

/// What a folding range holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// From an opening bracket to the token before the closing one, or a whole statement.
    Code,
    Comment,
    Imports,
}

/// Each opening bracket with its closing one, as positions in the tokens.
fn brackets(tree: &Tree) -> Vec<(usize, usize)> {
    let mut open = Vec::new();
    let mut pairs = Vec::new();
    for (at, token) in tree.tokens.iter().enumerate() {
        if token.kind.opens() {
            open.push(at);
        } else if token.kind.closes() {
            pairs.extend(open.pop().map(|start| (start, at)));
        }
    }
    pairs
}

/// The ranges of more than one line that can be folded, in order.
pub fn folding_ranges(tree: &Tree) -> Vec<(Span, Fold)> {
    let mut folds =
        Vec::from_iter(brackets(tree).into_iter().map(|(open, close)| {
            (tree.tokens[open].span.to(tree.tokens[close - 1].span), Fold::Code)
        }));
    let is_import = |found: &Declaration| matches!(found.kind, DeclarationKind::Import);
    for run in tree.declarations.chunk_by(|a, b| is_import(a) && is_import(b)) {
        let span = run[0].span.to(run[run.len() - 1].span);
        if !tree.text[span.range()].contains(['{', '(', '[']) {
            folds.push((span, if is_import(&run[0]) { Fold::Imports } else { Fold::Code }));
        }
    }
    let follows = |a: Span, b: Span| {
        let gap = &tree.text[a.end as usize..b.start as usize];
        gap.trim().is_empty() && gap.matches('\n').count() <= 1
    };
    folds.extend(
        tree.comments
            .chunk_by(|a, b| follows(a.span, b.span))
            .map(|run| (run[0].span.to(run[run.len() - 1].span), Fold::Comment)),
    );
    folds.retain(|(span, _)| tree.text[span.range()].contains('\n'));
    folds.sort_by_key(|(span, _)| *span);
    folds
}

/// Ever larger ranges round an offset, each inside the next.
pub fn selection_ranges(tree: &Tree, offset: u32) -> Vec<Span> {
    let word = tree
        .all_tokens()
        .into_iter()
        .filter(|token| token.span.touches(offset))
        .max_by_key(|token| token.kind.is_name());
    let mut spans = Vec::from_iter(
        word.map(|token| token.span).into_iter().chain([Span::new(0, tree.text.len() as u32)]),
    );
    spans.extend(
        brackets(tree)
            .into_iter()
            .map(|(open, close)| tree.tokens[open].span.to(tree.tokens[close].span)),
    );
    let mut level = &tree.declarations[..];
    while let Some(declaration) = level.iter().find(|found| found.span.touches(offset)) {
        spans.push(declaration.span);
        let mut pending = declaration.expressions();
        while let Some(expr) = pending.into_iter().find(|expr| expr.span.touches(offset)) {
            spans.push(expr.span);
            if let ExprKind::Block(clauses) = &expr.kind {
                spans.extend(clauses.iter().map(|clause| clause.span));
            }
            pending = expr.kind.children();
        }
        level = &[];
        match &declaration.kind {
            DeclarationKind::Module { declarations, .. } => level = declarations,
            DeclarationKind::Transition { clauses, .. } => {
                spans.extend(clauses.iter().map(|clause| clause.span))
            }
            DeclarationKind::Scenario(lines) => spans.extend(lines.iter().map(|line| line.span)),
            _ => {}
        }
    }
    spans.retain(|span| span.touches(offset));
    spans.sort_by_key(|span| span.end - span.start);
    spans.dedup_by(|outer, inner| outer == inner || outer.to(*inner) != *outer);
    spans
}

#[cfg(test)]
mod tests {
    use syntax::Tree;

    #[test]
    fn folds() {
        let tree = Tree::parse(
            "import \"a\";\nimport \"b\";\n// x\n// y\ntransition t {\n  take P;\n}\nplace P;"
                .into(),
        );
        let folds = Vec::from_iter(
            super::folding_ranges(&tree).into_iter().map(|(span, _)| &tree.text[span.range()]),
        );
        assert_eq!(folds, ["import \"a\";\nimport \"b\";", "// x\n// y", "{\n  take P;"]);
    }

    #[test]
    fn blocks_of_clauses_fold_and_their_clauses_are_selected() {
        let tree = Tree::parse(
            "transition t { if c {\n x := 1; y := 2;\n} }\nscenario s {\n fire t;\n}".into(),
        );
        let text = |span: syntax::Span| &tree.text[span.range()];
        let folds =
            Vec::from_iter(super::folding_ranges(&tree).into_iter().map(|(span, _)| text(span)));
        assert_eq!(folds[1..], ["{\n x := 1; y := 2;", "{\n fire t;"]);
        assert_eq!(text(super::selection_ranges(&tree, 23)[1]), "x := 1;");
    }

    #[test]
    fn selections() {
        let tree = Tree::parse("transition t { give P(1 + n * 2); }".into());
        let ranges = Vec::from_iter(
            super::selection_ranges(&tree, 26).into_iter().map(|span| &tree.text[span.range()]),
        );
        assert_eq!(
            ranges[..6],
            ["n", "n * 2", "1 + n * 2", "(1 + n * 2)", "P(1 + n * 2)", "give P(1 + n * 2);"]
        );
    }
}
