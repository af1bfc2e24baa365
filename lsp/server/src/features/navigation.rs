//! Requests that only read: hover, navigation, symbols, highlighting and ranges.

use ide::{Fold, Role, Symbol};
use lsp_types::*;
use sema::{BuiltInKind, DefKind};

use crate::convert::{self, Lines, Locator};
use crate::params;
use crate::state::State;

#[rustfmt::skip]
pub(crate) const TOKEN_TYPES: [&str; 14] = [
    "keyword", "comment", "string", "number", "parameter", "variable", "type", "enumMember", "property",
    "function", "struct", "event", "namespace", "macro",
];

fn token_type(role: Role) -> &'static str {
    use DefKind::*;
    match role {
        Role::Keyword | Role::Definition(Initially | Constraint) => "keyword",
        Role::Comment => "comment",
        Role::Text => "string",
        Role::Number => "number",
        Role::Variable | Role::Definition(ValueParameter) => "parameter",
        Role::BuiltIn(BuiltInKind::Value) | Role::Definition(Param | Val | Var) => "variable",
        Role::BuiltIn(BuiltInKind::Type) | Role::Definition(Colset | Sort) => "type",
        Role::BuiltIn(BuiltInKind::Function) | Role::Definition(Fun | Op) => "function",
        Role::Definition(Constructor) => "enumMember",
        Role::Definition(Field) => "property",
        Role::Definition(Place | PlaceParameter) => "struct",
        Role::Definition(Transition | Sync) => "event",
        Role::Definition(Module | Instance | Cluster) => "namespace",
        Role::Definition(Property | Fairness) => "macro",
    }
}

fn symbol_kind(kind: DefKind) -> SymbolKind {
    use DefKind::*;
    match kind {
        Param | Val | ValueParameter => SymbolKind::CONSTANT,
        Colset | Sort => SymbolKind::ENUM,
        Constructor => SymbolKind::ENUM_MEMBER,
        Field => SymbolKind::FIELD,
        Fun | Op => SymbolKind::FUNCTION,
        Place | PlaceParameter | Var => SymbolKind::VARIABLE,
        Transition | Sync => SymbolKind::EVENT,
        Module => SymbolKind::MODULE,
        Instance | Cluster => SymbolKind::OBJECT,
        Property | Initially | Constraint => SymbolKind::BOOLEAN,
        Fairness => SymbolKind::ARRAY,
    }
}

#[expect(deprecated, reason = "the protocol's type has the field")]
fn nested(symbol: Symbol, lines: &Lines) -> DocumentSymbol {
    let range = lines.range(symbol.span);
    let selection_range = lines.range(symbol.name_span);
    let children = Some(symbol.children.into_iter().map(|child| nested(child, lines)).collect());
    DocumentSymbol {
        name: symbol.name,
        detail: symbol.detail,
        kind: symbol_kind(symbol.kind),
        tags: None,
        deprecated: None,
        range,
        selection_range,
        children,
    }
}

#[expect(deprecated, reason = "the protocol's type has the field")]
fn flat(
    program: &sema::Program,
    id: sema::DefId,
    locator: &mut Locator,
) -> Option<SymbolInformation> {
    let found = program.definition(id);
    let location = locator.location(program.location(id))?;
    let container_name = found.module.map(|module| program.definition(module).name.clone());
    Some(SymbolInformation {
        name: found.name.clone(),
        kind: symbol_kind(found.kind),
        tags: None,
        deprecated: None,
        location,
        container_name,
    })
}

impl State {
    pub(crate) fn hover(&mut self, params: params::At) -> Option<Hover> {
        let (view, offset) = self.view_at(&params)?;
        let uri = &params.text_document.uri;
        let address = |link, property: &str| super::scenarios::address(link, uri, property);
        let has_links = self.client.trace_links && self.client.hover == ide::Markup::Markdown;
        let (span, text) = ide::hover_with_links(
            &view.model,
            &self.documents[&view.path].verification.verdicts,
            offset,
            self.client.hover,
            has_links.then_some(&address),
        )?;
        Some(Hover {
            contents: HoverContents::Markup(convert::markup(text, self.client.hover)),
            range: Some(view.lines().range(span)),
        })
    }

    pub(crate) fn definition(&mut self, params: params::At) -> Option<GotoDefinitionResponse> {
        let (view, offset) = self.view_at(&params)?;
        Locator::new(self, vec![&view.model.program])
            .location(ide::definition(&view.model.program, offset)?)
            .map(GotoDefinitionResponse::Scalar)
    }

    pub(crate) fn references(&mut self, params: params::References) -> Option<Vec<Location>> {
        self.prefer(&params.text_document.uri);
        let others = self.programs();
        let (view, offset) =
            self.view_at(&params::At::new(params.text_document, params.position))?;
        let declared = ide::definition(&view.model.program, offset)
            .filter(|_| !params.context.include_declaration);
        let mut locator = Locator::new(self, others.iter().collect());
        Some(
            ide::references(&view.model.program, &others, offset)
                .into_iter()
                .filter(|at| Some(*at) != declared)
                .filter_map(|at| locator.location(at))
                .collect(),
        )
    }

    pub(crate) fn highlights(&mut self, params: params::At) -> Option<Vec<DocumentHighlight>> {
        let (view, offset) = self.view_at(&params)?;
        let lines = view.lines();
        let kinds = [DocumentHighlightKind::READ, DocumentHighlightKind::WRITE];
        let highlight = |(span, is_declaration)| DocumentHighlight {
            range: lines.range(span),
            kind: Some(kinds[usize::from(is_declaration)]),
        };
        Some(ide::highlights(&view.model.program, offset).into_iter().map(highlight).collect())
    }

    pub(crate) fn document_symbols(
        &mut self,
        params: params::Whole,
    ) -> Option<DocumentSymbolResponse> {
        let view = self.view(&params.text_document.uri)?;
        let program = &view.model.program;
        let lines = view.lines();
        if self.client.nested_symbols {
            return Some(DocumentSymbolResponse::Nested(
                ide::document_symbols(program)
                    .into_iter()
                    .map(|symbol| nested(symbol, &lines))
                    .collect(),
            ));
        }
        let named =
            program.file(program.root).definitions().filter(|(_, found)| !found.name.is_empty());
        let mut locator = Locator::new(self, vec![program]);
        Some(DocumentSymbolResponse::Flat(
            named.filter_map(|(id, _)| flat(program, id, &mut locator)).collect(),
        ))
    }

    pub(crate) fn workspace_symbols(
        &mut self,
        params: params::Search,
    ) -> Option<Vec<SymbolInformation>> {
        let programs = self.programs();
        let mut locator = Locator::new(self, programs.iter().collect());
        Some(
            ide::workspace_symbols(&programs, &params.query)
                .into_iter()
                .filter_map(|(program, id)| flat(program, id, &mut locator))
                .collect(),
        )
    }

    pub(crate) fn semantic_tokens(
        &mut self,
        params: params::Whole,
    ) -> Option<SemanticTokensResult> {
        let view = self.view(&params.text_document.uri)?;
        let lines = view.lines();
        let mut last = Position::default();
        let tokens = ide::highlighting(&view.model.program).into_iter().map(|word| {
            let Range { start, end } = lines.range(word.span);
            let before = last;
            last = start;
            let kind = token_type(word.role);
            let is_constant = kind == "variable" && word.role != Role::Definition(DefKind::Var);
            let modifiers =
                [word.is_declaration, is_constant, matches!(word.role, Role::BuiltIn(_))];
            SemanticToken {
                delta_line: start.line - before.line,
                delta_start: start.character
                    - if start.line == before.line { before.character } else { 0 },
                length: end.character.saturating_sub(start.character),
                token_type: TOKEN_TYPES.iter().position(|known| *known == kind).unwrap_or(0) as u32,
                token_modifiers_bitset: modifiers
                    .into_iter()
                    .rev()
                    .fold(0, |bits, is_set| bits << 1 | u32::from(is_set)),
            }
        });
        Some(SemanticTokens { result_id: None, data: tokens.collect() }.into())
    }

    pub(crate) fn folding_ranges(&mut self, params: params::Whole) -> Option<Vec<FoldingRange>> {
        let view = self.view(&params.text_document.uri)?;
        let lines = view.lines();
        let range = |(span, fold)| {
            let Range { start, end } = lines.range(span);
            let kind = match fold {
                Fold::Comment => Some(FoldingRangeKind::Comment),
                Fold::Imports => Some(FoldingRangeKind::Imports),
                Fold::Code => None,
            };
            FoldingRange { start_line: start.line, end_line: end.line, kind, ..Default::default() }
        };
        Some(ide::folding_ranges(view.tree()).into_iter().map(range).collect())
    }

    pub(crate) fn selection_ranges(
        &mut self,
        params: params::Selections,
    ) -> Option<Vec<SelectionRange>> {
        let view = self.view(&params.text_document.uri)?;
        let lines = view.lines();
        let chain = |position: &Position| {
            let outermost_first = ide::selection_ranges(view.tree(), lines.offset(*position))
                .into_iter()
                .take(100)
                .rev();
            outermost_first.fold(None, |parent, span| {
                Some(SelectionRange { range: lines.range(span), parent: parent.map(Box::new) })
            })
        };
        params.positions.iter().map(chain).collect()
    }
}
