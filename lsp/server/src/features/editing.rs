//! Requests that help to write: completion, signature help, rename, formatting and quick fixes.

use std::path::Path;

use ide::{Edit, ItemKind, Mark};
use lsp_types::*;
use sema::DefKind;
use syntax::Span;

use crate::convert::{self, Locator};
use crate::params;
use crate::rpc::{Error, Result};
use crate::state::State;

fn item_kind(kind: ItemKind) -> CompletionItemKind {
    use DefKind::*;
    match kind {
        ItemKind::Definition(Param | Val | ValueParameter) => CompletionItemKind::CONSTANT,
        ItemKind::Definition(Colset | Sort) => CompletionItemKind::ENUM,
        ItemKind::Definition(Constructor) => CompletionItemKind::ENUM_MEMBER,
        ItemKind::Definition(Field) => CompletionItemKind::FIELD,
        ItemKind::Definition(Fun | Op) | ItemKind::Function => CompletionItemKind::FUNCTION,
        ItemKind::Definition(Place | PlaceParameter) => CompletionItemKind::STRUCT,
        ItemKind::Definition(Transition | Sync | Property | Fairness) => CompletionItemKind::EVENT,
        ItemKind::Definition(Module | Instance | Cluster) => CompletionItemKind::MODULE,
        ItemKind::Variable | ItemKind::Definition(Var) => CompletionItemKind::VARIABLE,
        ItemKind::Keyword | ItemKind::Definition(Initially | Constraint) => {
            CompletionItemKind::KEYWORD
        }
        ItemKind::File => CompletionItemKind::FILE,
        ItemKind::Folder => CompletionItemKind::FOLDER,
    }
}

/// The folders and nets in `folder`, which is relative to `file`.
fn importable(file: &Path, folder: &str) -> Vec<String> {
    let entries = file
        .with_file_name("")
        .join(folder)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let is_net = |path: &Path| {
        path.extension().is_some_and(|extension| extension == "tess")
            || formats::Format::of(path).is_some()
    };
    let named = entries.filter(|path| path != file && (path.is_dir() || is_net(path)));
    let names = named.filter_map(|path| {
        Some(format!("{}{}", path.file_name()?.to_str()?, if path.is_dir() { "/" } else { "" }))
    });
    names.filter(|name| !name.starts_with('.')).collect()
}

impl State {
    pub(crate) fn completion(&mut self, params: params::At) -> Option<CompletionResponse> {
        let (view, offset) = self.view_at(&params)?;
        let markup = self.client.documentation;
        let ide::Completions { span, items, is_incomplete } =
            ide::completions(&view.model.program, offset, markup, &|folder| {
                importable(&view.path, folder)
            });
        let range = view.lines().range(span);
        let items = items.into_iter().map(|item| {
            let snippet = item.snippet.filter(|_| self.client.snippets);
            CompletionItem {
                kind: Some(item_kind(item.kind)),
                detail: item.detail,
                documentation: item
                    .documentation
                    .map(|text| Documentation::MarkupContent(convert::markup(text, markup))),
                sort_text: Some(item.rank.to_string()),
                insert_text_format: snippet.is_some().then_some(InsertTextFormat::SNIPPET),
                text_edit: Some(
                    TextEdit::new(range, snippet.unwrap_or_else(|| item.label.clone())).into(),
                ),
                label: item.label,
                ..Default::default()
            }
        });
        Some(CompletionResponse::List(CompletionList { is_incomplete, items: items.collect() }))
    }

    pub(crate) fn signature_help(&mut self, params: params::At) -> Option<SignatureHelp> {
        let (view, offset) = self.view_at(&params)?;
        let markup = self.client.documentation;
        let found = ide::signature_help(&view.model.program, offset, markup)?;
        let parameters = found.parameters.into_iter().map(|text| ParameterInformation {
            label: ParameterLabel::Simple(text),
            documentation: None,
        });
        let documentation = found
            .documentation
            .map(|text| Documentation::MarkupContent(convert::markup(text, markup)));
        let signature = SignatureInformation {
            label: found.label,
            documentation,
            parameters: Some(parameters.collect()),
            active_parameter: None,
        };
        Some(SignatureHelp {
            signatures: vec![signature],
            active_signature: Some(0),
            active_parameter: Some(found.active as u32),
        })
    }

    pub(crate) fn prepare_rename(
        &mut self,
        params: params::At,
    ) -> Result<Option<PrepareRenameResponse>> {
        let Some((view, offset)) = self.view_at(&params) else { return Ok(None) };
        let span = ide::renamed_name(&view.model.program, offset).map_err(Error::invalid_params)?;
        Ok(Some(PrepareRenameResponse::Range(view.lines().range(span))))
    }

    pub(crate) fn rename(&mut self, params: params::Rename) -> Result<Option<WorkspaceEdit>> {
        self.prefer(&params.text_document.uri);
        let others = self.programs();
        let at = params::At::new(params.text_document, params.position);
        let Some((view, offset)) = self.view_at(&at) else { return Ok(None) };
        let edits = ide::rename(&view.model.program, &others, offset, &params.new_name)
            .map_err(Error::invalid_params)?;
        Ok(Some(workspace_edit(edits, &mut Locator::new(self, others.iter().collect()))))
    }

    /// One edit, from the first character that changes to the last.
    pub(crate) fn formatting(&mut self, params: params::Whole) -> Option<Vec<TextEdit>> {
        let view = self.view(&params.text_document.uri)?;
        let old = view.tree().text.as_str();
        let new = view.tree().formatted()?;
        if old == new {
            return Some(Vec::new());
        }
        let old_lines: Vec<_> = old.split_inclusive('\n').collect();
        let new_lines: Vec<_> = new.split_inclusive('\n').collect();
        let same = old_lines.iter().zip(&new_lines).take_while(|(a, b)| a == b).count();
        let start: usize = old_lines[..same].iter().map(|line| line.len()).sum();
        let tail: usize = old_lines[same..]
            .iter()
            .rev()
            .zip(new_lines[same..].iter().rev())
            .take_while(|(a, b)| a == b)
            .map(|(line, _)| line.len())
            .sum();
        let edit = TextEdit::new(
            view.lines().range(Span::new(start as u32, (old.len() - tail) as u32)),
            new[start..new.len() - tail].into(),
        );
        Some(vec![edit])
    }

    pub(crate) fn code_actions(&mut self, params: params::Part) -> Option<CodeActionResponse> {
        let view = self.view(&params.text_document.uri)?;
        let program = &view.model.program;
        let range = view.lines().span(params.range);
        let verdicts = &self.documents[&view.path].verification.verdicts;
        let found = Vec::from_iter(verdicts.hints.iter().flat_map(|facts| facts.warnings(program)));
        let tune = ide::offers_tuning(&view.model, verdicts, range).then(|| {
            let uri = params.text_document.uri.as_str().into();
            Command::new("Tune the hints".into(), super::chores::TUNE.into(), Some(vec![uri]))
                .into()
        });
        let keeping = self.offers_to_keep(&view, &params.text_document.uri, range.start);
        let additions = Vec::from_iter(
            verdicts.structure.iter().flat_map(|all| all.additions(program, range.start)),
        );
        let fixes = ide::quick_fixes(&view.model, &found, range, || self.programs());
        let mut locator = Locator::new(self, vec![program]);
        let fixes = fixes.into_iter().map(|fix| (fix.title, fix.edit, Some(fix.diagnostic)));
        let all = fixes.chain(additions.into_iter().map(|(title, edit)| (title, edit, None)));
        let actions = all.map(|(title, edit, answered)| {
            let edit = workspace_edit(vec![edit], &mut locator);
            if !self.client.code_actions {
                let arguments = serde_json::to_value(edit).ok().map(|edit| vec![edit]);
                return Command::new(title, "tessera.applyEdit".into(), arguments).into();
            }
            let kind = Some(if answered.is_some() {
                CodeActionKind::QUICKFIX
            } else {
                CodeActionKind::REFACTOR
            });
            let diagnostics =
                answered.map(|found| vec![locator.diagnostic(program.root, Mark::from(&found))]);
            CodeAction { title, kind, diagnostics, edit: Some(edit), ..Default::default() }.into()
        });
        Some(actions.chain(keeping).chain(tune).collect())
    }
}

pub(super) fn workspace_edit(edits: Vec<Edit>, locator: &mut Locator) -> WorkspaceEdit {
    let mut changes = std::collections::HashMap::<_, Vec<_>>::new();
    for edit in edits {
        let Some(at) = locator.location(edit.at) else { continue };
        changes.entry(at.uri).or_default().push(TextEdit::new(at.range, edit.text));
    }
    WorkspaceEdit::new(changes)
}
