//! What the tokens before the cursor tell completion: which keywords and names can stand there.

use sema::{Candidate, DefKind, Meant, Opening, Program};
use syntax::ast::{Declaration, DeclarationKind};
use syntax::{Keyword, Kind, Token, Tree};

use crate::snippets::{
    ASSUMING, ASSUMPTIONS, CLAUSES, COLOUR_SETS, CTL, ELSE, EXPRESSIONS, GLOBALS, HINTS, LINES,
    LTL, MEMBERS, PATHS, PRIORITY, Snippets, TIMING,
};

/// What is to follow a name that is completed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Usage {
    /// Nothing, since a bracket follows already.
    Applied,
    /// A place's tokens.
    Arc,
    /// The rest of an assignment.
    Target,
    /// Arguments or indexes, if it takes any.
    Plain,
}

/// Where the cursor stands, as far as the tokens before it tell.
pub(crate) struct Context<'t> {
    tree: &'t Tree,
    offset: u32,
    before: &'t [Token],
    /// The last keyword, with the tokens after it.
    statement: Option<(Keyword, &'t [Token])>,
}

impl<'t> Context<'t> {
    pub(crate) fn at(tree: &'t Tree, offset: u32) -> Context<'t> {
        let before = &tree.tokens[..tree.tokens.partition_point(|token| token.span.start < offset)];
        let statement = before.iter().enumerate().rev().find_map(|(at, token)| match token.kind {
            Kind::Keyword(keyword) => Some((keyword, &before[at + 1..])),
            _ => None,
        });
        Context { tree, offset, before, statement }
    }

    fn keyword(&self) -> Option<Keyword> {
        self.statement.map(|(keyword, _)| keyword)
    }

    fn word(&self, token: &Token) -> &str {
        &self.tree.text[token.span.range()]
    }

    fn kind_before(&self, back: usize) -> Option<Kind> {
        Some(self.before[self.before.len().checked_sub(back)?].kind)
    }

    /// The statements that may begin here.
    pub(crate) fn statements(&self) -> &'static [Snippets] {
        match self.kind_before(1) {
            None | Some(Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace) => {
                statements(&self.tree.declarations, self.offset, &[MEMBERS, GLOBALS])
            }
            _ => &[],
        }
    }

    /// Whether the brace before the cursor closes the block of an `if`.
    fn follows_if(&self) -> bool {
        let mut depth = 0;
        let mut outside = self.before.iter().rev().skip_while(|token| {
            depth += i32::from(token.kind.closes()) - i32::from(token.kind.opens());
            depth > 0
        });
        let head = outside.find(|token| matches!(token.kind, Kind::Keyword(_)));
        self.kind_before(1) == Some(Kind::CloseBrace)
            && head.is_some_and(|token| token.kind == Kind::Keyword(Keyword::If))
    }

    /// The keywords for the fairness of a property or a list, outside its expressions.
    fn fairness(&self) -> Option<Snippets> {
        let (keyword, tokens) = self.statement?;
        let last = tokens.last()?;
        let is_open = tokens.iter().all(|token| token.kind != Kind::Semicolon);
        let assumes = keyword == Keyword::Fairness
            || tokens.iter().any(|token| self.word(token) == "assuming");
        let count = |kind| tokens.iter().filter(|token| token.kind == kind).count();
        let is_in_group = count(Kind::OpenBrace) > count(Kind::CloseBrace);
        let begins_one = matches!(last.kind, Kind::Colon | Kind::Comma | Kind::OpenParen)
            || self.word(last) == "assuming";
        let ends_formula = tokens.len() > 2
            && (last.kind.is_name()
                || last.kind.closes()
                || matches!(last.kind, Kind::Int | Kind::Real | Kind::True | Kind::False));
        match keyword {
            _ if !is_open => None,
            _ if assumes => (begins_one && !is_in_group).then_some(ASSUMPTIONS),
            Keyword::Ctl | Keyword::Ltl => ends_formula.then_some(ASSUMING),
            _ => None,
        }
    }

    /// Whether the cursor is just inside `probability(`.
    fn begins_path(&self) -> bool {
        matches!(self.before, [.., callee, open]
            if open.kind == Kind::OpenParen && self.word(callee) == "probability")
    }

    /// The keywords that the head of a transition or a `sync` still lacks, if the cursor is there.
    fn head(&self) -> Vec<Snippets> {
        let Some((Keyword::Transition | Keyword::Sync, tokens)) = self.statement else {
            return Vec::new();
        };
        let count = |test: fn(Kind) -> bool| tokens.iter().filter(|each| test(each.kind)).count();
        let is_in_head = count(|kind| matches!(kind, Kind::OpenBrace | Kind::Assign)) == 0
            && count(Kind::opens) == count(Kind::closes)
            && tokens.last().is_some_and(|last| last.kind.ends_operand());
        let mut lacking = Vec::new();
        if is_in_head && count(|kind| kind == Kind::Timing) == 0 {
            lacking.push(TIMING);
        }
        if is_in_head && tokens[1..].iter().all(|token| self.word(token) != "priority") {
            lacking.push(PRIORITY);
        }
        lacking
    }

    pub(crate) fn keywords(&self, opening: Option<&Opening>) -> Vec<Snippets> {
        let mut all = Vec::new();
        match opening {
            Some(Opening { is_expression: true, .. }) => {
                all.push(EXPRESSIONS);
                match self.keyword() {
                    Some(Keyword::Ctl) => all.push(CTL),
                    Some(Keyword::Ltl) => all.push(LTL),
                    Some(Keyword::Measure) if self.begins_path() => all.push(PATHS),
                    _ => {}
                }
            }
            Some(_) => all.extend(self.fairness().into_iter().chain(self.head())),
            None => {
                all.extend(self.statements().iter().copied().chain(self.fairness()));
                all.extend(self.head());
                if self.follows_if() {
                    all.push(ELSE);
                }
            }
        }
        if opening.is_some() && self.kind_before(3) == Some(Kind::Keyword(Keyword::Colset)) {
            all.push(COLOUR_SETS);
        }
        all
    }

    /// `rest` is the text after the name.
    pub(crate) fn usage(&self, opening: Option<&Opening>, rest: &str) -> Usage {
        let is_arc = opening.is_some_and(|opening| !opening.is_expression)
            && matches!(self.keyword(), Some(Keyword::Take | Keyword::Give | Keyword::Read));
        match is_arc {
            _ if rest.starts_with(['(', '[']) => Usage::Applied,
            true => Usage::Arc,
            false => Usage::Plain,
        }
    }

    /// Whether a name that is in scope is of any use here.
    pub(crate) fn allows(&self, program: &Program, candidate: &Candidate, usage: Usage) -> bool {
        use Keyword::{Fun, Ltl, Step};
        match candidate.meaning {
            Meant::Definition(id) if usage == Usage::Target => {
                matches!(program.definition(id).kind, DefKind::Var | DefKind::Instance)
            }
            _ if usage == Usage::Target => false,
            Meant::BuiltIn(built_in) => match built_in.name {
                "before" => matches!(self.keyword(), Some(Step | Fun)),
                "fired" => matches!(self.keyword(), Some(Step | Fun | Ltl)),
                _ => true,
            },
            _ => true,
        }
    }
}

/// The statements that may begin at `offset`, given those that may outside all declarations.
fn statements(
    declarations: &[Declaration],
    offset: u32,
    outside: &'static [Snippets],
) -> &'static [Snippets] {
    match declarations
        .iter()
        .find(|found| found.name.span.end <= offset && offset < found.span.end)
        .map(|found| &found.kind)
    {
        None => outside,
        Some(DeclarationKind::Module { declarations, .. }) => {
            statements(declarations, offset, &[MEMBERS])
        }
        Some(DeclarationKind::Transition { .. }) => &[CLAUSES],
        Some(DeclarationKind::Scenario(_)) => &[LINES],
        Some(DeclarationKind::Hints(_)) => &[HINTS],
        Some(_) => &[],
    }
}
