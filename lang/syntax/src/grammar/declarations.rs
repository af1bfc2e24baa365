//! Declarations, and the statements inside operations and hints.

use chumsky::prelude::*;

use super::{
    Boxed, Cursor, Grammar, Rule, complain, defines, ending, habit, kind, list, or_none,
    parenthesised, punctuation, separated, skip_rest,
};
use crate::ast::{
    self, Binder, Cluster, Colset, Declaration, DeclarationKind, Expr, Generator, Hint, Member,
    ModuleParameter, Name, Type,
};
use crate::errors::Trouble;
use crate::{Keyword, Kind, Token};

pub(super) type Named = (Name, DeclarationKind);

/// The rules that many declarations share. None of them can fail.
#[derive(Clone)]
pub(super) struct Parts<'t> {
    pub grammar: Grammar<'t>,
    pub name: Boxed<'t, Name>,
    pub expr: Boxed<'t, Expr>,
    pub operand: Boxed<'t, Expr>,
    pub ty: Boxed<'t, Type>,
    simple_type: Boxed<'t, Type>,
}

pub(super) fn keyword<'t>(wanted: Keyword) -> impl Rule<'t, Token> {
    kind(Kind::Keyword(wanted))
}

pub(super) fn after<'t, T: 't>(
    wanted: Kind,
    text: &'static str,
    rule: &Boxed<'t, T>,
) -> impl Rule<'t, T> + use<'t, T> {
    punctuation(wanted, text).ignore_then(rule.clone())
}

fn if_after<'t, T: 't, P: Rule<'t, Token>>(
    token: P,
    rule: &Boxed<'t, T>,
) -> impl Rule<'t, Option<T>> + use<'t, T, P> {
    token.ignore_then(rule.clone()).or_not()
}

/// Statements up to a token that `ends` them. What is no statement is reported and skipped.
fn statements<'t, T: 't>(
    statement: impl Rule<'t, T>,
    what: &'static str,
    ends: fn(Kind) -> bool,
) -> Boxed<'t, Vec<T>> {
    let skip = custom(|input: &mut Cursor<'t, '_>| {
        input.skip();
        skip_rest(input, false);
        Ok(())
    });
    let goes_on = any().filter(move |token: &Token| !ends(token.kind)).rewind();
    let stray = goes_on.then(complain(Trouble::Stray(what))).then(skip).ignored();
    let nothing = kind(Kind::Semicolon).ignored().or(stray).map(|()| None);
    let all = statement.map(Some).or(nothing).repeated().collect::<Vec<_>>();
    all.map(|all| all.into_iter().flatten().collect()).boxed()
}

/// `{ statements }`, which the next declaration ends if the brace does not.
pub(super) fn block<'t, T: 't>(
    statement: impl Rule<'t, T>,
    what: &'static str,
) -> Boxed<'t, Vec<T>> {
    let ends = |kind| match kind {
        Kind::Keyword(keyword) => keyword.begins_declaration(),
        _ => matches!(kind, Kind::CloseBrace | Kind::End),
    };
    let junk =
        any().filter(move |token: &Token| !ends(token.kind) && token.kind != Kind::OpenBrace);
    let skip_to_brace = junk.repeated().then(kind(Kind::OpenBrace).or_not());
    let recover = complain(Trouble::Missing("{")).then_ignore(skip_to_brace);
    let open = kind(Kind::OpenBrace).ignored().or(recover);
    open.ignore_then(statements(statement, what, ends))
        .then_ignore(punctuation(Kind::CloseBrace, "}"))
        .boxed()
}

impl<'t> Grammar<'t> {
    pub(super) fn file(self) -> Boxed<'t, Vec<Declaration>> {
        let parts = Parts {
            grammar: self,
            name: self.required_name(),
            expr: self.required_expr(self.expr()),
            operand: self.required_expr(self.operand()),
            ty: self.product_of(self.simple_type()),
            simple_type: self.required_type(self.simple_type()),
        };
        let declaration = recursive(|declaration| {
            let ends_with_semicolon = choice((
                parts.import(),
                parts.constant(),
                parts.colset(),
                parts.sort(),
                parts.fun(),
                parts.place(),
                parts.instance(),
                parts.sync(),
                parts.property(),
                parts.var(),
                parts.condition(),
                parts.fairness(),
            ));
            let any = choice((
                ends_with_semicolon.then_ignore(ending(Kind::Semicolon)),
                parts.op(),
                parts.transition(),
                parts.hints(),
                parts.scenario(),
                parts.module(declaration),
            ));
            let hole = |span| Declaration {
                name: Name::default(),
                kind: DeclarationKind::Hints(Vec::new()),
                span,
            };
            self.nested(
                any.map_with(move |(name, kind), at| Declaration {
                    name,
                    kind,
                    span: self.span(at),
                }),
                hole,
            )
        });
        statements(declaration, "a declaration", |kind| kind == Kind::End)
    }
}

impl<'t> Parts<'t> {
    pub(super) fn named(&self, wanted: Keyword) -> impl Rule<'t, Name> + use<'t> {
        keyword(wanted).ignore_then(self.name.clone())
    }

    fn typed_names(&self) -> impl Rule<'t, Vec<(Name, Type)>> + use<'t> {
        or_none(parenthesised(self.grammar.name().then(after(Kind::Colon, ":", &self.ty))))
    }

    fn generics(&self) -> Boxed<'t, Vec<Name>> {
        let names = separated(self.name.clone(), Kind::Comma);
        or_none(kind(Kind::Less).ignore_then(names).then_ignore(punctuation(Kind::Greater, ">")))
            .boxed()
    }

    fn import(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let path = kind(Kind::Str).map(move |token| grammar.name_of(token));
        let path =
            grammar.required(path, "a path in quotes", |span| Name { text: String::new(), span });
        keyword(Keyword::Import)
            .ignore_then(path)
            .map(|path| (path, DeclarationKind::Import))
            .boxed()
    }

    fn constant(&self) -> Boxed<'t, Named> {
        group((
            keyword(Keyword::Param).to(true).or(keyword(Keyword::Val).to(false)),
            self.name.clone(),
            if_after(kind(Kind::Colon), &self.ty),
            after(Kind::Assign, "=", &self.expr),
        ))
        .map(|(overridable, name, ty, value)| {
            (name, DeclarationKind::Constant { overridable, ty, value })
        })
        .boxed()
    }

    fn colset(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let form = |word| grammar.word(word).then(kind(Kind::Semicolon).not());
        let with = grammar.word("with").ignored().or(complain(Trouble::Missing("with")));
        let constants = self.name.clone().map(|name| Generator { name, arguments: Vec::new() });
        let tagged = self.name.clone().then(if_after(kind(Kind::Colon), &self.ty));
        let tagged =
            tagged.map(|(name, ty)| Generator { name, arguments: ty.into_iter().collect() });
        let field = self.name.clone().then(after(Kind::Colon, ":", &self.simple_type));
        let by = grammar.word("by").ignore_then(self.name.clone()).map(Ok);
        let members = with.clone().ignore_then(self.expr.clone()).map(Err);
        let restricted = group((
            form("product").or_not().ignore_then(self.ty.clone()),
            if_after(grammar.word("with"), &self.expr),
            if_after(grammar.word("and"), &self.expr),
        ));
        let definition = choice((
            form("with").ignore_then(separated(constants, Kind::Bar)).map(Colset::Sum),
            form("union").ignore_then(separated(tagged, Kind::Plus)).map(Colset::Sum),
            form("record").ignore_then(separated(field, Kind::Star)).map(Colset::Record),
            form("index")
                .ignore_then(self.name.clone().then_ignore(with).then(self.expr.clone()))
                .map(|(name, range)| Colset::Index(name, range)),
            form("subset").ignore_then(self.ty.clone()).then(by.or(members)).map(|subset| {
                match subset {
                    (base, Ok(test)) => Colset::SubsetBy(base, test),
                    (base, Err(members)) => Colset::SubsetWith(base, members),
                }
            }),
            restricted.map(|(base, with, and)| Colset::Restricted { base, with, and }),
        ));
        let definition = definition.map(DeclarationKind::Colset).boxed();
        self.named(Keyword::Colset).then(after(Kind::Assign, "=", &definition)).boxed()
    }

    fn rule(&self, left: Boxed<'t, ast::Pattern>) -> Boxed<'t, ast::Rule> {
        group((left, after(Kind::Assign, "=", &self.expr), if_after(kind(Kind::If), &self.expr)))
            .map(|(left, right, condition)| ast::Rule { left, right, condition })
            .boxed()
    }

    fn sort(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let subsort = kind(Kind::Less)
            .ignore_then(grammar.simple_type())
            .then_ignore(kind(Kind::Assign))
            .then(separated(self.name.clone(), Kind::Bar))
            .map(|(parent, generators)| DeclarationKind::Subsort { parent, generators });
        let arguments = kind(Kind::OpenParen)
            .ignore_then(separated(self.ty.clone(), Kind::Comma))
            .then_ignore(ending(Kind::CloseParen));
        let generator = self.name.clone().then(or_none(arguments));
        let generators =
            separated(generator.map(|(name, arguments)| Generator { name, arguments }), Kind::Bar);
        let equations =
            separated(self.rule(grammar.required_pattern(grammar.pattern())), Kind::Comma);
        let sort = group((
            self.generics(),
            after(Kind::Assign, "=", &generators),
            or_none(grammar.word("where").ignore_then(equations)),
        ))
        .map(|(generics, generators, equations)| DeclarationKind::Sort {
            generics,
            generators,
            equations,
        });
        self.named(Keyword::Sort).then(subsort.or(sort)).boxed()
    }

    fn op(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let parameter = grammar.simple_type().rewind().ignore_then(self.ty.clone());
        let rule = self.rule(grammar.pattern()).then_ignore(ending(Kind::Semicolon));
        let signature = group((
            self.generics(),
            or_none(parenthesised(parameter)),
            after(Kind::Colon, ":", &self.ty),
            block(rule, "a rule"),
        ));
        let op = signature.map(|(generics, parameters, result, rules)| DeclarationKind::Op {
            generics,
            parameters,
            result,
            rules,
        });
        self.named(Keyword::Op).then(op).boxed()
    }

    fn fun(&self) -> Boxed<'t, Named> {
        let parameters =
            parenthesised(self.grammar.pattern().then(after(Kind::Colon, ":", &self.ty)));
        let fun = group((
            self.generics(),
            parameters.or(complain(Trouble::Missing("(")).to(Vec::new())),
            if_after(kind(Kind::Colon), &self.ty),
            after(Kind::Assign, "=", &self.expr),
        ))
        .map(|(generics, parameters, result, body)| DeclarationKind::Fun {
            generics,
            parameters,
            result,
            body,
        });
        self.named(Keyword::Fun).then(fun).boxed()
    }

    fn place(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let rest = group((
            if_after(kind(Kind::Colon), &self.ty),
            if_after(kind(Kind::Assign), &self.expr),
            if_after(grammar.word("capacity"), &self.expr),
        ))
        .boxed();
        let place = rest.clone().map(|(ty, initial, capacity)| DeclarationKind::Place {
            ty,
            initial,
            capacity,
        });
        let set_place =
            rest.map(|(ty, initial, capacity)| DeclarationKind::SetPlace { ty, initial, capacity });
        let set_name = keyword(Keyword::Set)
            .then(grammar.word("place").ignored().or(complain(Trouble::Missing("place"))))
            .ignore_then(self.name.clone());
        self.named(Keyword::Place).then(place).or(set_name.then(set_place)).boxed()
    }

    fn var(&self) -> Boxed<'t, Named> {
        let others = kind(Kind::Comma).ignore_then(self.grammar.name()).repeated().collect();
        let variables = others.then(kind(Kind::Colon).ignore_then(self.ty.clone())).boxed();
        let with_value = complain(Trouble::Expected("one name for each `var` that has a value"))
            .then(kind(Kind::Comma).rewind())
            .ignore_then(variables.clone());
        let variables = variables
            .then_ignore(kind(Kind::Semicolon).rewind())
            .or(with_value)
            .map(|(others, ty)| DeclarationKind::Variables { others, ty });
        let within = habit(kind(Kind::Colon), " in ").or(punctuation(Kind::In, "in")).boxed();
        let indexes = kind(Kind::OpenBracket)
            .ignore_then(self.grammar.binders_with(within, self.expr.clone()))
            .then_ignore(ending(Kind::CloseBracket));
        let var = group((
            or_none(indexes),
            after(Kind::Colon, ":", &self.ty),
            defines().ignore_then(self.expr.clone()),
        ))
        .map(|(indexes, ty, initial)| DeclarationKind::Var { indexes, ty, initial });
        self.named(Keyword::Var).then(variables.or(var)).boxed()
    }

    /// An `initially` or a `constraint`.
    fn condition(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let form = |word, make: fn(Expr) -> DeclarationKind| {
            keyword(word).map(move |token| grammar.name_of(token)).then(self.expr.clone().map(make))
        };
        form(Keyword::Initially, DeclarationKind::Initially)
            .or(form(Keyword::Constraint, DeclarationKind::Constraint))
            .boxed()
    }

    fn module(&self, declaration: impl Rule<'t, Declaration>) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let place = grammar.word("place").ignore_then(grammar.simple_type().or_not());
        let parameter =
            place.map(ModuleParameter::Place).or(self.ty.clone().map(ModuleParameter::Value));
        let parameters =
            parenthesised(grammar.name().then(after(Kind::Colon, ":", &parameter.boxed())));
        let ends = |kind| matches!(kind, Kind::CloseBrace | Kind::End);
        let body = after(Kind::OpenBrace, "{", &statements(declaration, "a declaration", ends))
            .then_ignore(punctuation(Kind::CloseBrace, "}"));
        let module = or_none(parameters)
            .then(body)
            .map(|(parameters, declarations)| DeclarationKind::Module { parameters, declarations });
        self.named(Keyword::Module).then(module).boxed()
    }

    /// The `[i in 1..N]` of an array of instances or of synchronisations.
    fn index(&self) -> Boxed<'t, Option<Binder>> {
        let grammar = self.grammar;
        kind(Kind::OpenBracket)
            .ignore_then(grammar.required_pattern(grammar.pattern()))
            .then(after(Kind::In, "in", &self.expr))
            .then_ignore(ending(Kind::CloseBracket))
            .map(|(pattern, domain)| Binder { patterns: vec![pattern], domain })
            .or_not()
            .boxed()
    }

    fn instance(&self) -> Boxed<'t, Named> {
        let arguments = or_none(parenthesised(self.grammar.expr()));
        let instance = group((self.index(), after(Kind::Assign, "=", &self.name), arguments)).map(
            |(index, module, arguments)| DeclarationKind::Instance { index, module, arguments },
        );
        self.named(Keyword::Instance).then(instance).boxed()
    }

    fn sync(&self) -> Boxed<'t, Named> {
        let priority = self.grammar.word("priority").ignore_then(self.expr.clone());
        let timing_first = self.timing().then(priority.clone().or_not());
        let head = timing_first
            .map(|(timing, priority)| (priority, Some(timing)))
            .or(priority.or_not().then(self.timing().or_not()));
        let sync = group((
            self.index(),
            self.grammar.before_definition(head.boxed()),
            after(Kind::Assign, "=", &separated(self.operand.clone(), Kind::Comma)),
        ))
        .map(|(index, (priority, timing), parts)| DeclarationKind::Sync {
            index,
            priority,
            timing,
            parts,
        });
        self.named(Keyword::Sync).then(sync).boxed()
    }

    fn hints(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let cluster = recursive(|cluster| {
            let inner = grammar.word("cluster").then(grammar.name().rewind()).ignore_then(cluster);
            let member = inner.map(Member::Cluster).or(grammar.operand().map(Member::Tokens));
            let members = list(Kind::OpenBrace, member, Kind::CloseBrace)
                .or(complain(Trouble::Missing("{")).to(Vec::new()));
            let whole = group((self.name.clone(), self.typed_names(), members))
                .map(|(name, parameters, members)| Cluster { name, parameters, members });
            let hole =
                |_| Cluster { name: Name::default(), parameters: Vec::new(), members: Vec::new() };
            grammar.nested(whole, hole)
        });
        let order =
            keyword(Keyword::Order).ignore_then(separated(self.operand.clone(), Kind::Greater));
        let unfold = keyword(Keyword::Unfold)
            .ignore_then(self.ty.clone())
            .then(after(Kind::Colon, ":", &self.expr))
            .map_with(move |(ty, how), at| Hint::Unfold { ty, how, span: grammar.span(at) });
        let hint = choice((
            keyword(Keyword::Cluster).ignore_then(cluster).map(Hint::Cluster),
            order.map(Hint::Order).or(unfold).then_ignore(ending(Kind::Semicolon)),
        ));
        keyword(Keyword::Hints)
            .map(move |token| grammar.name_of(token))
            .then(block(hint, "`order`, `cluster` or `unfold`").map(DeclarationKind::Hints))
            .boxed()
    }
}
