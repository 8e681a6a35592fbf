//! Programs of any size, each built to strain one part of the engine.

use std::io::{Result, Write};

/// A family of programs in the small language.
pub struct Shape {
    pub name: &'static str,
    /// The source statements in one repetition of its pattern.
    statements: usize,
    write: fn(&mut dyn Write, usize) -> Result<()>,
}

pub const SHAPES: [Shape; 9] = [
    Shape { name: "chain of copies", statements: 1, write: copies },
    Shape { name: "chain of loads", statements: 4, write: linked_list },
    Shape { name: "chain of addresses", statements: 3, write: addresses },
    Shape { name: "chain of branches", statements: 6, write: branches },
    Shape { name: "deep calls", statements: 4, write: deep_calls },
    Shape { name: "deep virtual calls", statements: 4, write: deep_virtual_calls },
    Shape { name: "wide calls", statements: 5, write: wide_calls },
    Shape { name: "one cycle", statements: 5, write: cycle },
    Shape { name: "nested loops", statements: 4, write: nested_loops },
];

impl Shape {
    pub fn write(&self, out: &mut dyn Write, statements: usize) -> Result<()> {
        writeln!(out, "bool nondet();")?;
        writeln!(out, "struct X {{ X *f; X *g; virtual void v() {{}} }};")?;
        writeln!(out, "struct Y : X {{ void v() override {{}} }};")?;
        writeln!(out, "struct Z : X {{ void v() override {{}} }};")?;
        (self.write)(out, statements / self.statements)
    }
}

fn copies(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "int main() {{\nX *x0 = new Y;")?;
    for i in 1..=n {
        writeln!(out, "X *x{i} = x{};", i - 1)?;
    }
    writeln!(out, "x{n}->v();\n}}")
}

/// Each load's cell is known only from the load before, and a call that must resolve lies between.
fn linked_list(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "int main() {{\nX *x0 = new Y;")?;
    for i in 1..=n {
        writeln!(out, "X *x{i} = new Y; x{}->f = x{i};", i - 1)?;
    }
    for _ in 0..n {
        writeln!(out, "x0 = x0->f; x0->v();")?;
    }
    writeln!(out, "}}")
}

/// Each demand finds its store only after a demand for an address has been met.
fn addresses(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "int main() {{\nX *x0 = new Y;")?;
    for i in 1..=n {
        writeln!(out, "X *x{i} = new Z; X **p{i} = &x{i}; *p{i} = x{};", i - 1)?;
        // A kill keeps the sets small, so that the answer does not grow with the program.
        if i % 16 == 0 {
            writeln!(out, "x{i}->v(); x{i} = new Y;")?;
        }
    }
    writeln!(out, "x{n}->v();\n}}")
}

/// One field and one global are written and read all along a graph with no cycle.
fn branches(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "X *g;\nint main() {{\nX *h = new X, *x = new Y, *z = new Z;")?;
    for _ in 0..n {
        writeln!(out, "if (nondet()) h->f = x; else g = z;")?;
        writeln!(out, "if (nondet()) x = h->f; else x = g;")?;
    }
    writeln!(out, "x->v();\n}}")
}

fn deep_calls(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "X *f0(X *p) {{ p->v(); return p; }}")?;
    for i in 1..=n {
        writeln!(out, "X *g{i};")?;
        writeln!(
            out,
            "X *f{i}(X *p) {{ g{i} = p; X *r = f{}(g{i}); r = g{i}; return r; }}",
            i - 1
        )?;
    }
    writeln!(out, "int main() {{ f{n}(new Y)->v(); }}")
}

/// Each level of the call graph is found only by resolving a call through memory in the last.
fn deep_virtual_calls(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "struct C0 : X {{ virtual void m() {{}} }};")?;
    for i in 1..=n {
        let next = format!("C{}", i - 1);
        writeln!(out, "struct C{i} : X {{ {next} *next; virtual void m() {{")?;
        writeln!(out, "{next} *c = new {next}; next = c; c = next; c->m(); }} }};")?;
    }
    writeln!(out, "int main() {{ C{n} *c = new C{n}; c->m(); }}")
}

fn wide_calls(out: &mut dyn Write, n: usize) -> Result<()> {
    for i in 0..n {
        writeln!(out, "void f{i}() {{ X *a = new X; a->f = new Y; X *t = a->f; t->v(); }}")?;
    }
    writeln!(out, "int main() {{")?;
    for i in 0..n {
        writeln!(out, "f{i}();")?;
    }
    writeln!(out, "}}")
}

/// A ring of functions passes every object of the program to every other one.
fn cycle(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "void f0(X *p);")?;
    for i in (0..n).rev() {
        writeln!(out, "void f{i}(X *p) {{ p->f = new Y; X *t = p->f; t->v();")?;
        writeln!(out, "if (nondet()) f{}(t); }}", (i + 1) % n)?;
    }
    writeln!(out, "int main() {{ f0(new Z); }}")
}

/// Each loop holds all the later ones, so the dominance frontiers have n² members in all.
fn nested_loops(out: &mut dyn Write, n: usize) -> Result<()> {
    writeln!(out, "int main() {{\nX *x = new Y, *y = new Z;")?;
    for i in 0..n {
        writeln!(out, "l{i}: y = x;")?;
    }
    for i in (0..n).rev() {
        writeln!(out, "x = y; if (nondet()) goto l{i};")?;
    }
    writeln!(out, "x->v();\n}}")
}
