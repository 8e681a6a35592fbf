(** * The equations as the paper prints them

    They are not monotone, so they are functions here and not rules. The paper has no equations for
    calls or arithmetic. This file likewise serves only programs without arithmetic whose methods
    are empty, so that a call is an origin and no more. [paper.md] says how we read the print. *)

From AliasOracle Require Export Equations.

#[global] Instance demand_eq_dec : EqDecision demand.
Proof. solve_decision. Defined.

Notation facts := (list (location * location)).

Record printed_side := PrintedSide { side_facts : facts; side_demands : list demand }.
Definition printed_state : Type := gmap node_id (printed_side * printed_side).

Section Printed.
  Context (P : program) (A : abstraction) (M : method).
  Notation own v := (own P A (OfVariable v)).
  Notation cell := (cell P A).

  Definition pointees_of (F : facts) (c : location) : list location := (filter (λ f, f.1 = c) F).*2.

  Definition printed_names (F : facts) (e : expression) : list location :=
    match e with
    | Read (Var x) => [cell x]
    | Read (Member a f) => [inside P A (OfVariable a) f]
    | Read (Indirect x f) => omap (λ l, move P l (Field f)) (pointees_of F (cell x))
    | _ => []
    end.

  Definition printed_value (F : facts) (e : expression) : list location :=
    match e with
    | Read _ => printed_names F e ≫= pointees_of F
    | Address v f => [inside P A (OfVariable v) f]
    | New s => [inside P A (OfSite s) 0]
    | _ => []
    end.

  Definition takes_address (o : owner) (d : node) : bool :=
    match does d with Assign _ (Address v _) => bool_decide (own v = o) | _ => false end.

  (** Only the address of [var(e)], and not those of the names' owners. *)
  Definition printed_addr (e : expression) : list demand :=
    v ← option_list (var e);
    if is_id M && existsb (takes_address (own v)) (map_to_list (nodes P)).*2 then [Addr (own v)] else [].

  Definition printed_base (e : expression) : list demand := (λ x, Cell (cell x)) <$> option_list (base e).
  Definition printed_read (F : facts) (e : expression) : list demand :=
    printed_base e ++ (Cell <$> printed_names F e) ++ printed_addr e.

  (** The guards ask for all the names of a side. *)
  Definition all_of (names : list location) (test : location → bool) : bool :=
    negb (bool_decide (names = [])) && forallb test names.

  Definition is_killed (l : place) (c : location) : bool :=
    match l with Var x => bool_decide (c = cell x) | _ => false end.

  Definition printed_aout (s : statement) (Ain : facts) (Dout : list demand) : facts :=
    match s with
    | Assign l r =>
        let wanted := all_of (printed_names Ain (Read l)) (λ c, bool_decide (Cell c ∈ Dout)) in
        let followed :=
          match r with
          | Read _ => negb (bool_decide (printed_value Ain r = []))
          | Address v _ => bool_decide (Addr (own v) ∈ Dout ∨ own v ∈ Ain.*2.*1)
          | _ => false
          end in
        filter (λ f, negb (is_killed l f.1)) Ain ++
        if wanted || followed then list_prod (printed_names Ain (Read l)) (printed_value Ain r) else []
    | _ => Ain
    end.

  (** [Dout']: the demands with their aliases, for addresses and for cells. *)
  Definition aliased_address (Aout : facts) (Dout : list demand) (l : location) : bool :=
    bool_decide (Addr l.1 ∈ Dout ∨ Exists (λ f, f.2 = l ∧ Cell f.1 ∈ Dout) Aout).
  Definition aliased_cell (Aout : facts) (Dout : list demand) (c : location) : bool :=
    bool_decide (Cell c ∈ Dout) || existsb (aliased_address Aout Dout) (pointees_of Aout c).

  Definition printed_din (s : statement) (Ain Aout : facts) (Dout : list demand) : list demand :=
    match s with
    | Assign l r =>
        let left_side := all_of (printed_names Ain (Read l)) (aliased_cell Aout Dout) in
        let right_side :=
          match r with
          | Read _ => all_of (printed_names Ain r) (aliased_cell Aout Dout)
          | _ => existsb (aliased_address Aout Dout) (printed_value Ain r)
          end in
        List.filter (λ d, match d with Cell c => negb (is_killed l c) | Addr _ => true end) Dout ++
        (if left_side then printed_read Ain r else []) ++
        (if right_side || negb (is_id M) then printed_base (Read l) ++ printed_addr (Read l) else [])
    | Call c => Dout ++ (x ← option_list (pointer_of (callee_of c)); printed_read Ain (Read (Var x)))
    | _ => Dout
    end.

  Section State.
    Context (S : printed_state).

    Definition sides (n : node_id) : printed_side * printed_side :=
      default (PrintedSide [] [], PrintedSide [] []) (S !! n).
    Definition ain (n : node_id) : facts := side_facts (sides n).1.
    Definition aout (n : node_id) : facts := side_facts (sides n).2.
    Definition din (n : node_id) : list demand := side_demands (sides n).1.
    Definition dout (n : node_id) : list demand := side_demands (sides n).2.

    Definition arriving (n : node_id) : facts :=
      (filter (λ md, n ∈ successors md.2) (map_to_list (nodes P))).*1 ≫= aout.

    Definition same_set {X} (xs ys : list X) : Prop := Forall (.∈ ys) xs ∧ Forall (.∈ xs) ys.

    (** The state satisfies each printed equation, with equality. *)
    Definition solves_printed : Prop :=
      map_Forall (λ n d,
        same_set (ain n) (arriving n) ∧
        same_set (aout n) (printed_aout (does d) (ain n) (dout n)) ∧
        same_set (dout n) (successors d ≫= din) ∧
        same_set (din n) (printed_din (does d) (ain n) (aout n) (dout n))) (nodes P).

    (** The classes that it gives a virtual call through [x] at [n]. *)
    Definition printed_classes (n : node_id) (x : variable_id) : list class_id :=
      remove_dups (omap (owner_class P) (pointees_of (ain n) (cell x)).*1).
  End State.

  (** ** The rounds of Algorithm 1, for nodes that are numbered along an acyclic flow of control *)

  Definition unite {X} `{!EqDecision X} (xs ys : list X) : list X := remove_dups (xs ++ ys).

  Definition visit_backward (n : node_id) (d : node) (S : printed_state) : printed_state :=
    let Dout := unite (dout S n) (successors d ≫= din S) in
    let Din := unite (din S n) (printed_din (does d) (ain S n) (aout S n) Dout) in
    <[n := (PrintedSide (ain S n) Din, PrintedSide (aout S n) Dout)]> (S : gmap _ _).

  Definition visit_forward (n : node_id) (d : node) (S : printed_state) : printed_state :=
    let Ain := unite (ain S n) (arriving S n) in
    let Aout := unite (aout S n) (printed_aout (does d) Ain (dout S n)) in
    <[n := (PrintedSide Ain (din S n), PrintedSide Aout (dout S n))]> (S : gmap _ _).

  Definition round (S : printed_state) : printed_state :=
    let order := N.of_nat <$> seq 0 (size (nodes P)) in
    let sweep visit := foldl (λ S n, from_option (λ d, visit n d S) S (nodes P !! n)) in
    sweep visit_forward (sweep visit_backward S (reverse order)) order.

  Definition rounds (count : nat) : printed_state := Nat.iter count round (∅ : gmap _ _).
End Printed.
