(** * The printed equations are unsound

    These are [late-address.cpp], [nested-container.cpp] and [partly-demanded-store.cpp] of
    [examples/programs/]. In each, Algorithm 1 ends in a solution of the printed equations whose
    answer at the call is [Z] alone, and a run dispatches on [Y] there. *)

From AliasOracle Require Import Printed Straight.

(** [n] is the call, and [x] its receiver. *)
Definition printed_misses (P : program) (M : method) (n : node_id) (x : variable_id) : Prop :=
  let S := rounds P BySite M 10 in
  well_formed P ∧ statement_at P n ≫= asked_pointer = Some x ∧
  solves_printed P BySite M S ∧ printed_classes P BySite S n x = [Z'] ∧ dispatches_on P n Y.

#[local] Instance solves_printed_dec P A M S : Decision (solves_printed P A M S).
Proof. unfold solves_printed, same_set. apply _. Defined.

Definition missesb (P : program) (M : method) (n : node_id) (x : variable_id) (S : printed_state) : bool :=
  well_formedb P && bool_decide (statement_at P n ≫= asked_pointer = Some x) &&
  bool_decide (solves_printed P BySite M S) && bool_decide (printed_classes P BySite S n x = [Z']) &&
  first_run_dispatches P n Y.

Lemma by_computing P M n x : missesb P M n x (rounds P BySite M 10) = true → printed_misses P M n x.
Proof.
  unfold printed_misses. generalize (rounds P BySite M 10). intros S.
  intros [[[[Hwf Hx]%andb_prop Hsolves]%andb_prop Hclasses]%andb_prop Hrun]%andb_prop.
  apply bool_decide_eq_true_1 in Hx, Hsolves, Hclasses.
  exact (conj (well_formedb_sound _ Hwf) (conj Hx (conj Hsolves (conj Hclasses (first_run_dispatches_sound _ _ _ Hrun))))).
Qed.

Definition late_address : program :=
  let '(a, b, c, t, p) := (0, 1, 2, 3, 4)%N in
  program_of 5 [X; Z'; Y] [
    set (Var a) (New 0);
    set (Indirect a f) (New 1);
    set (Var b) (Read (Var a));
    set (Var p) (Address b 0);
    set (Var c) (Read (Indirect p 0));
    set (Indirect c f) (New 2);
    set (Var t) (Read (Indirect a f));
    vfun t].

Theorem printed_id_misses_late_address : printed_misses late_address (Id false false) 8 3.
Proof. apply by_computing. vm_compute. reflexivity. Qed.

(** It has no [&], so it refutes Jd too. *)
Definition nested_container : program :=
  let '(a, b, c, d, e, t) := (0, 1, 2, 3, 4, 5)%N in
  program_of 6 [X; Z'; W; Y; Y] [
    set (Var a) (New 0);
    set (Indirect a f) (New 1);
    set (Var b) (New 2);
    set (Var c) (New 3);
    set (Indirect b g) (Read (Var a));
    set (Indirect c g) (Read (Var b));
    set (Var d) (Read (Indirect c g));
    set (Var e) (Read (Indirect d g));
    set (Indirect e f) (New 4);
    set (Var t) (Read (Indirect a f));
    vfun t].

Theorem printed_id_misses_nested_container : printed_misses nested_container (Id false false) 11 5.
Proof. apply by_computing. vm_compute. reflexivity. Qed.

Definition partly_demanded_store : program :=
  let '(a, b, p) := (0, 1, 2)%N in
  program_of 3 [Z'; Y] [
    set (Var a) (New 0);
    set (Var p) (Address a 0);
    (Skip, [5%N]);
    set (Var p) (Address b 0);
    set (Indirect p 0) (New 1);
    vfun a].

Theorem printed_cd_misses_partly_demanded_store : printed_misses partly_demanded_store Cd 6 0.
Proof. apply by_computing. vm_compute. reflexivity. Qed.
