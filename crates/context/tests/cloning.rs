//! Heap cloning. Clones that share a site are still sound, so no property would notice them.

use alias_oracle_context::{Budget, expand};
use alias_oracle_model::{Abstraction, Statement, Value};
use alias_oracle_readers::read;

/// One caller keeps the original, so it takes three for two clones to be able to share a site.
#[test]
fn no_two_clones_share_an_allocation_site() {
    let text = "struct X {};
        X *make() { return new X; }
        int main() { X *a = make(); X *b = make(); X *c = make(); }";
    let program = read("make.cpp", text.as_bytes()).unwrap();
    let (cloned, _) = expand(&program, Abstraction::Site, Budget::default());
    let sites = cloned.nodes.values().filter_map(|node| match node.statement {
        Statement::Assign(_, Value::New(site)) => Some(site.0),
        _ => None,
    });
    assert_eq!(Vec::from_iter(sites), [0, 1, 2]);
}
