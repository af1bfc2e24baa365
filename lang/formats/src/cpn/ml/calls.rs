//! Applies functions, and specialises those that are declared.
//!
//! A declared function has an *instance* for each shape of what it is given and has captured: the
//! functions in that are fixed, and the terms become parameters. A call inside its own instance is
//! recursion. A function that gives itself ever larger functions meets the limit on their size.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::draws::Chance;
use super::output::{Item, Text};
use super::scope::{Bindings, Environment};
use super::tree::{Clause, Group, Mentions};
use super::values::{Closure, Code, Kind, Term, Value};
use super::{Frame, Symbol, Translator, Type};
use crate::Problem;

/// How many values a function may hold, those of the functions in it included.
const LARGEST_CLOSURE: usize = 300;

#[derive(Default)]
pub(super) struct Functions {
    instances: Vec<Instance>,
    by_shape: FxHashMap<String, Vec<usize>>,
    /// The global functions of the net's own file, each with the name that its first instance gets.
    own: indexmap::IndexMap<(*const Group, usize), (Closure, Option<String>)>,
}

struct Instance {
    /// Kept so that its shape stays its own.
    _closure: Closure,
    parameters: Vec<Type>,
    result: Type,
    symbol: Symbol,
    /// The same function with a multiset for its result, if it makes one.
    tokens: Option<Symbol>,
    is_recursive: bool,
    /// Whether the type of its result was left open, so that each call may decide it otherwise.
    is_polymorphic: bool,
    state: State,
}

#[derive(Clone)]
enum State {
    Open,
    Written,
    /// Its result is a function, so a call waits for more arguments.
    Waiting,
    /// It draws a random value, so it is inlined.
    Random,
    Failed(Problem),
}

impl Translator<'_> {
    /// Reserves the names of global functions.
    pub(super) fn declare_functions(&mut self, group: &Rc<Group>, time: usize) {
        for (number, (name, clauses)) in group.functions.iter().enumerate() {
            if self.is_own(clauses[0].body.at) {
                let code = Code::Declared(group.clone(), number);
                let closure = Closure::new(code, time, Vec::new(), Vec::new());
                let reserved = Some(self.names.fresh(&[name]));
                self.functions.own.insert((Rc::as_ptr(group), number), (closure, reserved));
            }
        }
    }

    /// Translates the net's own functions that nothing has called, for a file that imports the net.
    pub(super) fn offer_functions(&mut self) {
        for position in 0..self.functions.own.len() {
            let (closure, reserved) = self.functions.own[position].clone();
            let Code::Declared(group, number) = &closure.code else { continue };
            if reserved.is_none() {
                continue;
            }
            let patterns = group.functions[*number].1[0].patterns.iter();
            let any = |_| Value::Term(Term::new(Kind::Simple, "_", self.unknowns.fresh()));
            let given = patterns.map(any).collect();
            let call = Closure::new(closure.code.clone(), closure.time, Vec::new(), given);
            let instance = self.functions.instances.len();
            let frame = Frame { chance: Chance::Possible, ..Frame::default() };
            let result = self.unit(frame, |this| this.call(call));
            for ty in std::mem::take(&mut self.numbers) {
                self.unknowns.unify(&ty, &Type::INT);
            }
            if let (Ok(_), Some(instance)) = (result, self.functions.instances.get(instance)) {
                self.output.offer(instance.tokens.unwrap_or(instance.symbol));
            }
        }
    }

    pub(super) fn closure(
        &self,
        code: Code,
        time: usize,
        captured: Bindings,
        given: Vec<Value>,
    ) -> Result<Value, Problem> {
        let closure = Closure::new(code, time, captured, given);
        if closure.size > LARGEST_CLOSURE {
            return Err(self.beyond("this builds ever larger functions out of functions"));
        }
        Ok(Value::Function(closure.into()))
    }

    /// The values of those names that are not global.
    pub(super) fn capture(&mut self, mentions: Mentions, environment: &Environment) -> Bindings {
        self.work += mentions.len() * super::STEP;
        let own = |name: String| self.local_value(&name, environment).map(|value| (name, value));
        mentions.into_keys().filter_map(own).collect()
    }

    /// The functions of a group by their names.
    pub(super) fn members(
        &mut self,
        group: &Rc<Group>,
        time: usize,
        captured: &Bindings,
    ) -> Result<Bindings, Problem> {
        self.spend(group.functions.len() * super::STEP)?;
        let member = |(number, (name, _)): (usize, &(String, _))| {
            let code = Code::Declared(group.clone(), number);
            Ok((name.clone(), self.closure(code, time, captured.clone(), Vec::new())?))
        };
        group.functions.iter().enumerate().map(member).collect()
    }

    pub(super) fn apply(
        &mut self,
        function: Value,
        arguments: Vec<Value>,
    ) -> Result<Value, Problem> {
        if arguments.is_empty() {
            return Ok(function);
        }
        let Value::Function(closure) = function else {
            let ty = self.unknowns.resolved(&self.data(function)?.ty);
            return Err(match ty.is_unknown() {
                true => self.beyond("this calls a function that is known only while the net runs"),
                false => self.wrong(format!("expected a function, found `{}`", self.shown(&ty))),
            });
        };
        let Closure { code, time, captured, mut given, .. } = Rc::unwrap_or_clone(closure);
        given.extend(arguments);
        let arity = match &code {
            Code::Declared(group, number) => group.functions[*number].1[0].patterns.len(),
            Code::Primitive(primitive) => primitive.arity(),
            _ => 1,
        };
        if given.len() < arity {
            return self.closure(code, time, captured, given);
        }
        self.deeper(|this| {
            let result = match &code {
                Code::Declared(..) => return this.call(Closure::new(code, time, captured, given)),
                Code::Expr(expr) => {
                    return this.value(expr, &Environment::at(time).with(captured), given);
                }
                Code::Primitive(primitive) => {
                    this.primitive(primitive, given.drain(..arity).collect())?
                }
                Code::Member(colours, name) => this.member(colours, name, given.remove(0))?,
                Code::Constructor(constructor) => {
                    let argument = constructor.argument.as_ref().unwrap_or(&constructor.result);
                    let [argument, ty] = this.unknowns.instantiate([argument, &constructor.result]);
                    let term = this.data(given.remove(0))?;
                    this.agree(&term.ty, &argument)?;
                    let text = format!("{}({})", constructor.text, term.text);
                    Value::Term(Term::new(Kind::Closed, text, ty))
                }
            };
            if let Value::Term(term) = &result {
                this.spend(term.text.len())?;
            }
            this.apply(result, given)
        })
    }

    /// Calls a declared function that has been given all its arguments, or more.
    fn call(&mut self, whole: Closure) -> Result<Value, Problem> {
        if whole.size > 10 * LARGEST_CLOSURE {
            return Err(self.too_much("this call has too many arguments"));
        }
        let given = whole.given.iter().cloned().map(Value::compact).collect();
        let call = Closure { given, ..whole.clone() };
        let mut terms = Vec::new();
        call.map(&mut |term| terms.push_mut(term.clone()).clone());
        let mut shape = String::new();
        call.write_shape(&mut shape);
        self.settle_selections()?;
        let number = match self.instance(&shape, &terms)? {
            Some(number) => number,
            None => self.specialise(call.clone(), shape, &terms),
        };
        let instance = &mut self.functions.instances[number];
        match instance.state.clone() {
            State::Open => instance.is_recursive = true,
            State::Written => {}
            State::Failed(problem) => return Err(problem),
            State::Waiting => return self.closure(call.code, call.time, call.captured, call.given),
            State::Random => {
                let is_recursive = instance.is_recursive;
                if self.meet_chance(is_recursive)? {
                    let value = self.enter(whole)?;
                    return value.ok_or_else(|| self.beyond("this makes a function by chance"));
                }
            }
        }
        let Instance { result, symbol, tokens, .. } = &self.functions.instances[number];
        let arguments = Vec::from_iter(terms.iter().map(|term| term.text.as_str())).join(", ");
        let text = |symbol| format!("{}({arguments})", self.output.name(symbol));
        let term = Term::new(Kind::Closed, text(*symbol), result.clone());
        Ok(Value::Term(Term { tokens: tokens.map(text), ..term }))
    }

    /// The instance that there is for these terms, if any.
    fn instance(&mut self, shape: &str, terms: &[Term]) -> Result<Option<usize>, Problem> {
        let types = Vec::from_iter(terms.iter().map(|term| self.unknowns.resolved(&term.ty)));
        for number in self.functions.by_shape.get(shape).cloned().unwrap_or_default() {
            self.spend(1)?;
            let Instance { parameters, is_polymorphic, state, .. } =
                &self.functions.instances[number];
            if let State::Open = state {
                for (ty, parameter) in types.iter().zip(parameters.clone()) {
                    self.agree(ty, &parameter)?;
                }
                return Ok(Some(number));
            }
            let is_same =
                parameters.iter().zip(&types).all(|(a, b)| self.unknowns.resolved(a) == *b);
            if is_same && !is_polymorphic {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// The body of a declared function, with its arguments as they are.
    fn enter(&mut self, call: Closure) -> Result<Option<Value>, Problem> {
        let Closure { code: Code::Declared(group, number), time, captured, mut given, .. } = call
        else {
            return Ok(None);
        };
        let clauses: &[Clause] = &group.functions[number].1;
        let siblings = match group.is_recursive {
            true => self.members(&group, time, &captured)?,
            false => Bindings::new(),
        };
        let environment = Environment::at(time).with(captured).with(siblings);
        let further = given.split_off(clauses[0].patterns.len());
        let enter = |this: &mut Self| this.cases(given, clauses, &environment, further);
        self.within(clauses[0].patterns[0].at, enter)
    }

    /// Writes a new instance, and gives its number.
    fn specialise(&mut self, call: Closure, shape: String, terms: &[Term]) -> usize {
        let number = self.functions.instances.len();
        let Code::Declared(group, member) = &call.code else { return number };
        let (name, clauses) = &group.functions[*member];
        let at = clauses[0].body.at;
        let span = self.span(if self.is_library(at) { self.at } else { at });
        let symbol = self.output.symbol(name, None);
        let result = self.unknowns.fresh();
        self.functions.by_shape.entry(shape).or_default().push(number);
        self.functions.instances.push(Instance {
            _closure: call.clone(),
            parameters: terms.iter().map(|term| term.ty.clone()).collect(),
            result: result.clone(),
            symbol,
            tokens: None,
            is_recursive: false,
            is_polymorphic: false,
            state: State::Open,
        });
        let mut parameters = Vec::new();
        let draws = self.binding.draws;
        let frame = Frame { chance: Chance::Possible, ..Frame::default() };
        let (body, frame) = self.framed(frame, |this| {
            let inner = this.parameterise(&call, clauses, &mut parameters);
            let Some(value) = this.enter(inner)? else { return Ok(None) };
            if let Value::Function(_) = value {
                return Ok(None);
            }
            this.within(at, |this| {
                let term = this.data(value)?;
                this.agree(&term.ty, &result)?;
                this.settle_selections().map(|()| Some(term))
            })
        });
        self.binding.draws = draws;
        let state = match body {
            Err(problem) => State::Failed(problem),
            Ok(_) if frame.chance == Chance::Met => State::Random,
            Ok(None) => State::Waiting,
            Ok(Some(term)) => {
                let tokens = term.tokens.as_ref().map(|_| self.output.symbol(name, None));
                let forms = [(symbol, term.text)].into_iter().chain(tokens.zip(term.tokens));
                for (own, body) in forms {
                    let text = Text::Function {
                        parameters: parameters.clone(),
                        result: result.clone(),
                        is_multiset: own != symbol,
                        body,
                    };
                    self.output.complete(own, Item { text, span, is_sure: true });
                }
                self.functions.instances[number].tokens = tokens;
                let own = self.functions.own.get_mut(&(Rc::as_ptr(group), *member));
                if let Some(name) = own.and_then(|(_, reserved)| reserved.take()) {
                    self.output.rename(tokens.unwrap_or(symbol), name);
                }
                State::Written
            }
        };
        // Another function of its group may have been written with a call of it.
        match &state {
            State::Written => {}
            State::Failed(problem) => self.output.fail(symbol, problem.clone()),
            _ => self.output.fail(symbol, self.beyond("this recursion gives a function, or draws")),
        }
        let has_result = matches!(state, State::Written | State::Random);
        let is_open = self.unknowns.resolved(&result).structural().has(&Type::is_unknown);
        self.functions.instances[number].is_polymorphic = has_result && is_open;
        self.functions.instances[number].state = state;
        number
    }

    /// The call with a new parameter for each of its terms, in the order of [`Closure::map`].
    fn parameterise(
        &mut self,
        call: &Closure,
        clauses: &[Clause],
        parameters: &mut Vec<(String, Type)>,
    ) -> Closure {
        let mut replace = |this: &mut Self, value: &Value, wish: &str| {
            value.map(&mut |term| {
                let name = this.local(wish);
                parameters.push((name.clone(), term.ty.clone()));
                Term::new(Kind::Simple, name, term.ty.clone())
            })
        };
        let mut inner = call.clone();
        for (at, value) in inner.given.iter_mut().enumerate() {
            let pattern = clauses[0].patterns.get(at).filter(|_| clauses.len() == 1);
            let wish = pattern.map_or("_it".into(), |pattern| self.wish(pattern, call.time));
            *value = replace(self, value, &wish);
        }
        for (name, value) in &mut inner.captured {
            *value = replace(self, value, &format!("_{name}"));
        }
        inner
    }
}
