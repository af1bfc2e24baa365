//! Colour sets and constructors.

use net::{
    ColourId, ColourSet, Colours, Constructor, ConstructorId, RecordId, Shape, Value, Variant,
};
use rustc_hash::FxHashMap;

use super::instances::ScopeId;
use super::{Builder, Frame};
use crate::definition::{Form, Signature};
use crate::hir::{self, Body};
use crate::ty::Ty;
use crate::{DefId, DefKind, File, Location};

/// Colour sets inside each other, as in a generic sort that instantiates itself without end.
const MAX_NESTING: usize = 200;

#[derive(Default)]
pub(super) struct Data {
    sets: FxHashMap<Ty, Option<ColourId>>,
    /// The unfinished sets, outermost first.
    open: Vec<OpenSet>,
    constructors: FxHashMap<DefId, ConstructorId>,
    /// Constructors whose equations are asked for, with the level if they are still unfinished.
    equations: FxHashMap<DefId, Option<u32>>,
    pub unfinished_equations: u32,
    pub declared: FxHashMap<DefId, ColourId>,
    pub records: FxHashMap<DefId, RecordId>,
}

/// A colour set whose parts are still being built.
struct OpenSet {
    id: ColourId,
    /// The builder's level when it was started.
    level: u32,
    may_recur: bool,
}

impl Builder<'_> {
    /// Numbers constructors and records in the order of their declaration.
    pub(super) fn number_constructors(&mut self) {
        let program = self.program;
        for (id, definition) in program.definitions() {
            if let Signature::Type { form: Form::Sum | Form::Index, .. } = *definition.signature {
                let family = self.net.constructors.next_idx();
                for member in &definition.children {
                    let constructor = Constructor {
                        name: program.definition(*member).name.clone(),
                        family,
                        equations: Vec::new(),
                    };
                    self.data.constructors.insert(*member, self.net.constructors.push(constructor));
                }
            } else if let Signature::Type { form: Form::Record, .. } = *definition.signature {
                let fields =
                    definition.children.iter().map(|field| program.definition(*field).name.clone());
                self.data.records.insert(id, self.net.records.push(fields.collect()));
            }
        }
    }

    /// Evaluates a file's global values and colour sets, so that a mistake is reported even where
    /// nothing uses it.
    pub(super) fn evaluate_globals(&mut self, file: &File) {
        let program = self.program;
        for (id, definition) in file.definitions().filter(|(_, found)| found.module.is_none()) {
            match &*definition.signature {
                Signature::Value(_) if definition.kind != DefKind::Field => {
                    self.constant((id, ScopeId::GLOBAL));
                }
                Signature::Type { ty, generics: 0, .. } => {
                    if let Some(colours) = self.colours(ty, program.location(id)) {
                        self.data.declared.insert(id, colours);
                    }
                }
                _ => {}
            }
        }
    }

    /// The constructor without its equations, which is enough for a pattern.
    pub(super) fn constructor_id(&self, id: DefId) -> ConstructorId {
        self.data.constructors[&id]
    }

    pub(super) fn constructor(&mut self, id: DefId) -> Option<ConstructorId> {
        let constructor = self.constructor_id(id);
        let Body::Rules(equations) = &self.program.definition(id).body else {
            return Some(constructor);
        };
        match self.data.equations.get(&id) {
            Some(Some(level)) if *level < self.level => return self.fail_cycle(id),
            Some(_) => return Some(constructor),
            None => self.data.equations.insert(id, Some(self.level)),
        };
        self.data.unfinished_equations += 1;
        let rules = self.rules(equations, (id, ScopeId::GLOBAL));
        self.data.unfinished_equations -= 1;
        self.data.equations.insert(id, None);
        for expr in rules.iter().flatten().flat_map(|rule| rule.guard.iter().chain([&rule.body])) {
            self.require_constant(expr)?;
        }
        self.net.constructors[constructor].equations = rules?;
        Some(constructor)
    }

    pub(super) fn require_member(&mut self, ty: &Ty, value: &Value, at: Location) -> Option<()> {
        let colours = self.ahead(|this| this.colours(ty, at))?;
        if self.run(|evaluator| evaluator.is_member(colours, value))? {
            return Some(());
        }
        self.fail("E0405", at, format!("{} is outside `{ty}`", self.net.show(value)))
    }

    /// The colour set of a type that is used at `used`.
    pub(super) fn colours(&mut self, ty: &Ty, used: Location) -> Option<ColourId> {
        let declared =
            if let Ty::Data(name, _) | Ty::Alias(name, _) = ty { Some(name.def) } else { None };
        let form = declared.and_then(|id| match &*self.program.definition(id).signature {
            Signature::Type { form, .. } => Some(form),
            _ => None,
        });
        if let (Ty::Alias(_, inner), Some(Form::Alias)) = (ty, form)
            && matches!(**inner, Ty::Alias(..) | Ty::Data(..))
        {
            return self.colours(inner, used);
        }
        let at = declared.map_or(used, |id| self.program.location(id));
        if let Some(known) = self.data.sets.get(ty).copied() {
            let start = self.data.open.iter().position(|open| Some(open.id) == known);
            let cycle = start.map_or(&[][..], |start| &self.data.open[start..]);
            if let Some(first) = cycle.first()
                && (first.level < self.level || !cycle.iter().any(|open| open.may_recur))
            {
                self.report("E0209", at, format!("`{ty}` is defined in terms of itself"))
                    .help("only a `sort` or a `union` can be recursive");
                return None;
            }
            return known;
        }
        if self.data.open.len() >= MAX_NESTING || ty.parts() > 2_000 {
            return self.fail(
                "E0105",
                at,
                format!("colour sets are nested more than {MAX_NESTING} deep here"),
            );
        }
        let origin = self.origin(at);
        let id = self.net.colour_sets.push(ColourSet::new(ty.to_string(), Colours::Int, origin));
        self.data.sets.insert(ty.clone(), Some(id));
        self.data.open.push(OpenSet { id, level: self.level, may_recur: form == Some(&Form::Sum) });
        let colours = match declared.zip(form) {
            Some((declared, form)) => self.declared_colours(ty, declared, form),
            None => self.structural_colours(ty, used),
        };
        self.data.open.pop();
        let Some(colours) = colours else {
            self.data.sets.insert(ty.clone(), None);
            return None;
        };
        self.net.colour_sets[id] = ColourSet::new(ty.to_string(), colours, origin);
        Some(id)
    }

    fn all_colours(
        &mut self,
        types: impl IntoIterator<Item = Ty>,
        used: Location,
    ) -> Option<Vec<ColourId>> {
        types.into_iter().map(|ty| self.colours(&ty, used)).collect()
    }

    fn structural_colours(&mut self, ty: &Ty, used: Location) -> Option<Colours> {
        Some(match ty {
            Ty::Unit => Colours::Unit,
            Ty::Bool => Colours::Bool,
            Ty::Int => Colours::Int,
            Ty::Real => Colours::Real,
            Ty::Str => Colours::Str,
            Ty::Tuple(parts) => {
                Colours::Product(Shape::Tuple, self.all_colours(parts.iter().cloned(), used)?)
            }
            Ty::List(item) => Colours::List { item: self.colours(item, used)?, length: None },
            Ty::Set(item) => Colours::Set { item: self.colours(item, used)?, size: None },
            Ty::Map(both) => Colours::Map {
                key: self.finite_colours(&both[0], used, "a map cannot have a value for each")?,
                value: self.colours(&both[1], used)?,
            },
            _ => {
                return self.fail(
                    "E0406",
                    used,
                    format!("a colour set is needed here, and `{ty}` is none"),
                );
            }
        })
    }

    fn declared_colours(&mut self, ty: &Ty, id: DefId, form: &Form) -> Option<Colours> {
        let program = self.program;
        let at = self.program.location(id);
        let definition = program.definition(id);
        let frame = Frame::new(id.file, ScopeId::GLOBAL);
        let base = if let Ty::Alias(_, base) = ty { base } else { ty };
        Some(match (form, &definition.body, base) {
            (Form::Sum, ..) => Colours::Sum(self.variants(&definition.children, ty, at)?),
            (Form::Subsort(generators), ..) => {
                self.colours(base, at)?;
                Colours::Sum(self.variants(generators, base.without_aliases(), at)?)
            }
            (Form::Record, ..) => {
                let types = definition.children.iter().map(|field| {
                    match &*program.definition(*field).signature {
                        Signature::Value(ty) => ty.clone(),
                        _ => Ty::Error,
                    }
                });
                Colours::Product(
                    Shape::Record(self.data.records[&id]),
                    self.all_colours(types, at)?,
                )
            }
            (_, Body::Colset(hir::Colset::Bounds(ends)), Ty::List(item)) => Colours::List {
                item: self.colours(item, at)?,
                length: Some(self.lengths(ends, &frame)?),
            },
            (_, Body::Colset(hir::Colset::Bounds(ends)), Ty::Set(item)) => Colours::Set {
                item: self.colours(item, at)?,
                size: Some(self.lengths(ends, &frame)?),
            },
            (_, Body::Colset(hir::Colset::Bounds([low, high])), _) => {
                let first = self.number(low, &frame)?;
                let last = self.number(high, &frame)?;
                if first > last {
                    let span = frame.at(low.span.to(high.span));
                    return self.fail("E0404", span, format!("the range {first}..{last} is empty"));
                }
                if *form != Form::Index {
                    return Some(Colours::Range(first, last));
                }
                let numbers =
                    ColourSet::new(ty.to_string(), Colours::Range(first, last), self.origin(at));
                let arguments = vec![self.net.colour_sets.push(numbers)];
                Colours::Sum(vec![Variant {
                    constructor: self.constructor(*definition.children.first()?)?,
                    arguments,
                }])
            }
            (_, Body::Colset(hir::Colset::Text { characters: [low, high], length }), _) => {
                Colours::Text {
                    characters: (self.character(low, &frame)?, self.character(high, &frame)?),
                    length: match length {
                        Some(ends) => Some(self.lengths(ends, &frame)?),
                        None => None,
                    },
                }
            }
            (_, Body::Colset(hir::Colset::SubsetBy(test)), _) => {
                let function = self.ahead(|this| this.function((*test, ScopeId::GLOBAL)))?;
                let call =
                    net::Expr::new(net::ExprKind::Call(function, Vec::new()), self.origin(at));
                self.require_constant(&call)?;
                Colours::Subset(self.colours(base, at)?, function)
            }
            (_, Body::Colset(hir::Colset::SubsetWith(members)), _) => {
                let mut values = self.value(members, &frame)?.items().to_vec();
                values.sort();
                values.dedup();
                for value in &values {
                    self.require_member(base, value, frame.at(members.span))?;
                }
                Colours::Listed(values)
            }
            _ => self.structural_colours(base, at)?,
        })
    }

    fn variants(&mut self, constructors: &[DefId], ty: &Ty, at: Location) -> Option<Vec<Variant>> {
        let variant = |id: &DefId| {
            let Signature::Callable { parameters, .. } = &*self.program.definition(*id).signature
            else {
                return None;
            };
            let arguments = self
                .all_colours(parameters.iter().map(|each| each.substitute(ty.arguments())), at)?;
            Some(Variant { constructor: self.constructor(*id)?, arguments })
        };
        constructors.iter().map(variant).collect()
    }

    fn lengths(&mut self, [low, high]: &[hir::Expr; 2], frame: &Frame) -> Option<(usize, usize)> {
        let first = self.natural(low, frame, "a length")?;
        let last = self.natural(high, frame, "a length")?;
        if first > last {
            return self.fail(
                "E0404",
                frame.at(low.span.to(high.span)),
                format!("the range {first}..{last} is empty"),
            );
        }
        Some((first as usize, last as usize))
    }

    fn character(&mut self, expr: &hir::Expr, frame: &Frame) -> Option<char> {
        match self.value(expr, frame)? {
            Value::Str(text) if text.chars().count() == 1 => text.chars().next(),
            _ => self.fail("E0404", frame.at(expr.span), "expected a string of one character"),
        }
    }

    /// The colour set of a type, which must be finite for the reason given.
    pub(super) fn finite_colours(&mut self, ty: &Ty, at: Location, why: &str) -> Option<ColourId> {
        let colours = self.ahead(|this| this.colours(ty, at))?;
        if self.net.size(colours) == net::Size::Infinite {
            return self.fail("E0406", at, format!("`{ty}` is infinite, so {why}"));
        }
        Some(colours)
    }
}
