//! `body handle _ => other`. Tessera cannot catch a failure, so a *probe* goes first: ML that is made
//! from the body, and is true only if that would `raise`. A failure that the probe does not foresee,
//! such as one inside the library, stays a model error.

use std::rc::Rc;

use super::scope::Environment;
use super::tree::{Clause, Declaration, Expr, Form, Group};
use super::values::{Code, Kind, Term, Value};
use super::{Translator, Type};
use crate::Problem;

/// Each declaration of a `let`, and each operand of a condition, nests its probe deeper.
const LONGEST: usize = 50;

fn truth(value: bool, like: &Expr) -> Expr {
    Expr::new(Form::Name(value.to_string()), like.at)
}

fn any(probes: impl IntoIterator<Item = Option<Expr>>) -> Option<Expr> {
    let mut all = Vec::from_iter(probes.into_iter().flatten());
    let at = all.first()?.at;
    if all.len() == 1 { all.pop() } else { Some(Expr::new(Form::Infix("orelse".into(), all), at)) }
}

fn sure_probe(expr: &Expr) -> Expr {
    probe(expr).unwrap_or_else(|| truth(false, expr))
}

fn probe_clauses(clauses: &[Clause]) -> Vec<Clause> {
    let probed =
        |own: &Clause| Clause { patterns: own.patterns.clone(), body: sure_probe(&own.body) };
    clauses.iter().map(probed).collect()
}

/// Nothing if no `raise` is in sight.
fn probe(expr: &Expr) -> Option<Expr> {
    let made = |form| Expr::new(form, expr.at);
    match &*expr.form {
        Form::Raise => Some(truth(true, expr)),
        Form::If([test, yes, no]) => {
            let sides = Form::If([test.clone(), sure_probe(yes), sure_probe(no)]);
            any([probe(test), Some(made(sides))])
        }
        Form::Infix(sign, all) if sign == "andalso" || sign == "orelse" => {
            all.iter().take(LONGEST).rev().fold(None, |rest, operand| {
                let later = rest.map(|rest| {
                    let stops = truth(false, expr);
                    let [yes, no] = if sign == "andalso" { [rest, stops] } else { [stops, rest] };
                    made(Form::If([operand.clone(), yes, no]))
                });
                any([probe(operand), later])
            })
        }
        Form::Apply(function, arguments) => {
            let call = match (&*function.form, &arguments[..]) {
                (Form::Fn(clauses), [_]) => {
                    Some(Form::Apply(made(Form::Fn(probe_clauses(clauses))), arguments.clone()))
                }
                (Form::Name(_), _) => Some(Form::Probe(function.clone(), arguments.clone())),
                _ => None,
            };
            any(arguments.iter().map(probe).chain([call.map(made)]))
        }
        Form::Let(declarations, body) if declarations.len() <= LONGEST => {
            let mut rest = probe(body);
            for declaration in declarations.iter().rev() {
                let (own, copy) = match declaration {
                    Declaration::Val(all) => {
                        (any(all.iter().map(|(_, own)| probe(own))), Declaration::Val(all.clone()))
                    }
                    Declaration::Fun(group) => (None, Declaration::Fun(group.clone())),
                    Declaration::Exception(_) => continue,
                    _ => return None,
                };
                rest = any([own, rest.map(|rest| made(Form::Let(vec![copy], rest)))]);
            }
            rest
        }
        Form::Sequence(_, last) => probe(last),
        Form::Handle(..) | Form::Beyond(..) => None,
        _ => any(expr.parts().into_iter().map(probe)),
    }
}

impl Translator<'_> {
    pub(super) fn handled(
        &mut self,
        body: &Expr,
        handler: &Expr,
        environment: &Environment,
    ) -> Result<Value, Problem> {
        let other = match &*handler.form {
            Form::Fn(clauses) if clauses[0].patterns[0].name() == Some("_") => &clauses[0].body,
            _ => return Err(self.beyond("this handles only some exceptions")),
        };
        let draws = self.binding.draws;
        let choice = Form::If([sure_probe(body), other.clone(), body.clone()]);
        let term = self.term(&Expr::new(choice, body.at), environment)?;
        if self.binding.draws != draws {
            return Err(self.beyond("this handles an exception round a random draw"));
        }
        Ok(Value::Term(term))
    }

    /// Whether a call would `raise`, as far as that can be foreseen.
    pub(super) fn probe_call(
        &mut self,
        function: Value,
        given: Vec<Value>,
    ) -> Result<Value, Problem> {
        let never = Ok(Value::Term(Term::new(Kind::Simple, "false", Type::BOOL)));
        let Value::Function(closure) = function else { return never };
        let count = closure.given.len() + given.len();
        let probe = match &closure.code {
            Code::Primitive(own) if matches!(own.name, "hd" | "tl" | "List.last") && count == 1 => {
                self.named("CPN'null", &Environment::at(self.scope.now()))?
            }
            Code::Declared(group, number)
                if group.is_recursive && group.functions[*number].1[0].patterns.len() == count =>
            {
                let both = self.with_probes(group);
                let code = Code::Declared(both.clone(), both.functions.len() / 2 + number);
                self.closure(code, closure.time, closure.captured.clone(), closure.given.clone())?
            }
            _ => return never,
        };
        self.apply(probe, given)
    }

    /// The functions of a group, then a probe for each.
    fn with_probes(&mut self, group: &Rc<Group>) -> Rc<Group> {
        let known = self.probes.iter().find(|pair| pair.iter().any(|own| Rc::ptr_eq(own, group)));
        if let Some([_, both]) = known {
            return both.clone();
        }
        let own = group.functions.iter();
        let probes =
            own.clone().map(|(name, all)| (format!("CPN'raises_{name}"), probe_clauses(all)));
        let both =
            Rc::new(Group { functions: own.cloned().chain(probes).collect(), is_recursive: true });
        self.probes.push([group.clone(), both.clone()]);
        both
    }
}
