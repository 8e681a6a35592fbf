//! What one more clone of a function is likely to cost the solver, in statements.
//!
//! Where sets are large, the time goes to them and not to statements. A clone repeats its
//! function's loads and stores, and if it separates nothing, its objects join every set that the
//! original's are in. So a function also pays for each cell that its accesses may touch, and for
//! each access that may touch a cell of its objects.

use alias_oracle_engine::{LocationSet, Owner, Solution};
use alias_oracle_model::{Callee, FunctionId, Program, Statement, Table, Value};
use rustc_hash::FxHashMap;

/// A cloned virtual call gets its own table.
const PER_TABLE_ENTRY: f64 = 1.0 / 16.0;
/// The solver watches the vtable pointer of each receiver of a virtual call.
const PER_VTABLE_POINTER: f64 = 2.0;
const PER_CELL_TOUCHED: f64 = 0.5;
const PER_TOUCH_OF_A_CELL: f64 = 0.5;

pub(crate) fn costs(program: &Program, solution: &Solution) -> Table<FunctionId, f64> {
    let mut costs: Table<FunctionId, f64> = vec![0.0; program.functions.len()].into();
    let mut allocators = FxHashMap::default();
    let mut accesses: FxHashMap<LocationSet, Vec<FunctionId>> = FxHashMap::default();
    for (id, node) in program.nodes.iter() {
        costs[node.function] += 1.0;
        match &node.statement {
            Statement::Call(call) => {
                if let Callee::Virtual { table, .. } = call.callee {
                    let entries = program.dispatch_tables[table].len();
                    costs[node.function] += entries as f64 * PER_TABLE_ENTRY;
                    costs[node.function] +=
                        solution.vptr_cells(id).len() as f64 * PER_VTABLE_POINTER;
                }
            }
            Statement::Assign(_, Value::New(site)) => _ = allocators.insert(*site, node.function),
            _ => {}
        }
        for cells in [solution.loaded_cells(id), solution.stored_cells(id)].into_iter().flatten() {
            accesses.entry(cells).or_default().push(node.function);
        }
    }
    for (cells, functions) in accesses {
        let cells = solution.members(cells);
        for &function in &functions {
            costs[function] += cells.len() as f64 * PER_CELL_TOUCHED;
        }
        let makers = cells.iter().filter_map(|cell| match cell.owner {
            Owner::Variable(variable) => program.variables[variable].function,
            Owner::Site(site) => allocators.get(&site).copied(),
            Owner::Class(_) | Owner::Function(_) => None,
        });
        makers.for_each(|maker| costs[maker] += functions.len() as f64 * PER_TOUCH_OF_A_CELL);
    }
    costs
}
