//! Reals, and the integers that stand for them.

use crate::search::{explore, net};
use crate::{check, check_values};

#[test]
fn an_integer_becomes_a_real_as_a_whole() {
    check_values(
        "val whole = 1 / 2; val half: real = 1 / 2; fun same(x: real) = x; colset Few = int with 1..3;",
        &[
            ("(whole, half, same(whole), same(7 / 2), same(7 % 2))", "(0, 0.5, 0.0, 3.5, 1.0)"),
            ("(1 / 2 * 1.0, 1.0 * (1 / 2), 1 / 2 + 1 / 4 + 0.25)", "(0.5, 0.5, 1.0)"),
            ("(1 / 2 == 0.5, 0.4 < 1 / 2, 1 / 2 > 0, 2 == 2.0)", "(true, true, false, true)"),
            (
                "(min(1.0, 3 / 4), max(3 / 4, 0.5), abs(-1 / 4 * 1.0), -half)",
                "(0.75, 0.75, 0.25, -0.5)",
            ),
            (
                "(if whole == 0 then 1 / 4 else 0.5, 1 + (match 1 { 1 => 0.5, _ => 2 }))",
                "(0.25, 1.5)",
            ),
            ("same(let n = 3 in n / 4)", "0.75"),
            ("(sum(i in 1..3: i / 2), same(sum(i, j in 1..2: i / j)))", "(2, 4.5)"),
            ("(sum(x in 3`0.5 ++ 1`1.0: x), sum(i in 1..0: 0.5))", "(2.5, 0.0)"),
            (
                "(floor(-7 / 2), ceil(7 / 2), sqrt(1 / 4), pow(2, -1), exp(0), ln(1))",
                "(-4, 4, 0.5, 0.5, 1.0, 0.0)",
            ),
            ("same(9223372036854775807 + 1)", "9.223372036854776e18"),
            (&["0.5"; 40].join(" + "), "20.0"),
        ],
    );
}

#[test]
fn literals_read_back_and_there_is_one_zero() {
    check_values(
        "",
        &[
            (
                "(1e-3, 1E+2, 1_000.5, ~2.5e1, 1e-7, 1e21)",
                "(0.001, 100.0, 1000.5, -25.0, 1e-7, 1e21)",
            ),
            ("(-0.0, 0.0 * -1 == 0.0, set{0.5, -1.0, 0.50})", "(0.0, true, set{-1.0, 0.5})"),
            ("(2 in 1..2, if true then 1else 2, match 0.5 { 0.5 => 1, _ => 2 })", "(true, 1, 1)"),
            ("1e999", "this number does not fit in 64 bits"),
            ("1e-999", "this number does not fit in 64 bits"),
        ],
    );
}

#[test]
fn a_result_that_is_not_finite_is_an_error() {
    let not_finite = "the result is not a finite number";
    let cases =
        ["ln(0)", "sqrt(-1)", "exp(1000)", "1e308 * 10", "pow(-1, 0.5)", "sum(i in 1..2: 1e308)"];
    check_values("", &cases.map(|case| (case, not_finite)));
    check_values(
        "",
        &[("1.0 / 0", "division by zero"), ("floor(1e19)", "the result does not fit in 64 bits")],
    );
}

#[test]
fn a_real_is_no_integer() {
    check(
        "
        val n: int = 1 + 0.5;
        //           ^^^^^^^ E0301 `floor` and `ceil`
        val r = 2.5 % 2;
        //      ^^^ E0301 expected `int`, found `real`
        val b: real = true;
        //            ^^^^ E0301 expected `real`, found `bool`
        ",
    );
}

#[test]
fn reals_are_colours_and_parameters() {
    let text = "param STEP = 0.5; colset R = real; colset Job = record size: R * parts: list<real>;
        place P: R = 1; place Jobs: Job;
        transition t(x: R) { take P(x); when x < 2; give P(x + STEP), Jobs({size = 1 / 4, parts = [1, x]}); }";
    let markings = |parameters| explore(&net(text, parameters)).unwrap().len();
    assert_eq!([markings(&[]), markings(&["STEP=2"]), markings(&["STEP=1/4"])], [3, 2, 5]);
}
