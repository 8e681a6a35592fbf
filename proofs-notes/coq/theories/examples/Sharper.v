(** * Id and Jd are strictly more precise than Ex

    These are [speculation.cpp] and [two-objects.java] of [examples/programs/], by type. Ex has the
    class [Z] at the call, and Id and Jd do not. *)

From AliasOracle Require Import Theorems Printed Least Jd Straight.
From AliasOracle Require Correctness.

(** ** Ex has at least the facts that one sweep from the node 0 finds *)
Section Sweep.
  Context (P : program).
  Notation ex := (fixed_point P ByType Ex).
  Notation cell := (cell P ByType).

  Definition found_names (F : Printed.facts) (l : place) : list location :=
    match l with
    | Var x => [cell x]
    | Indirect x k =>
        filter (λ c, from_option (λ k, bool_decide (k < words (owner_layout P c.1))) false c.2 = true)
          (omap (λ l, move P l (Field k)) (pointees_of F (cell x)))
    | Member _ _ => []
    end.

  Definition found_value (F : Printed.facts) (r : expression) : list location :=
    match r with
    | Read l => found_names F l ≫= pointees_of F
    | Address v k => [inside P ByType (OfVariable v) k]
    | New s => [inside P ByType (OfSite s) 0]
    | _ => []
    end.

  Definition found_after (F : Printed.facts) (s : statement) : Printed.facts :=
    match s with
    | Assign l r =>
        match l with Var x => filter (λ fact, fact.1.1 ≠ One (OfVariable x)) F | _ => F end ++
        (c ← found_names F l; pair c <$> found_value F r)
    | _ => F
    end.

  Fixpoint sweep (n : nat) : option Printed.facts :=
    match n with
    | O => Some []
    | S n =>
        F ← sweep n; d ← nodes P !! N.of_nat n;
        if decide (is_call (does d) = false ∧ N.of_nat (S n) ∈ successors d) then Some (found_after F (does d)) else None
    end.

  Definition in_ex (p : point) (F : Printed.facts) : Prop := ex (Reached p) ∧ ∀ c l, (c, l) ∈ F → ex (Fact p c l).

  Lemma pointees_in_ex n F c l : in_ex (Before n) F → l ∈ pointees_of F c → Ain ex n c l.
  Proof. intros [_ HF] ([] & -> & [<- ?]%elem_of_list_filter)%elem_of_list_fmap. by apply HF. Qed.

  Lemma names_in_ex n F l c : in_ex (Before n) F → c ∈ found_names F l → names P ByType Ex ex n (Read l) c.
  Proof.
    intros HF. destruct l; [by intros ?%elem_of_list_singleton|by intros ?%elem_of_nil|].
    intros [Hc (base & ? & ?)%elem_of_list_omap]%elem_of_list_filter. exists base, c.
    split_and!; [by eapply pointees_in_ex|done|]. destruct c as [o [k|]]; [|done]. by apply bool_decide_eq_true_1 in Hc.
  Qed.

  Lemma value_in_ex n F r v : in_ex (Before n) F → v ∈ found_value F r → value P ByType Ex ex n r v.
  Proof.
    intros HF. destruct r; try (by intros ?%elem_of_nil); [|intros ->%elem_of_list_singleton..]; [|split; [by left|done]|done].
    intros (c & ? & ?)%elem_of_list_bind. exists c. split; [by eapply names_in_ex|by eapply pointees_in_ex].
  Qed.

  Lemma after_in_ex n F s :
    in_ex (Before n) F → statement_at P n = Some s → is_call s = false → in_ex (After n) (found_after F s).
  Proof.
    intros HF ??. assert (reached (whole P) ex n s) by (split; [apply HF|done]).
    split; [by eapply least_closed, derives_completes|]. intros c v.
    assert ((c, v) ∈ F → survives P s (Cell c) → ex (Fact (After n) c v)) as Hkept.
    { intros. eapply least_closed, derives_fact; [by eapply link_through|by apply HF]. }
    destruct s as [|l r| | |]; try (intros ?; by apply Hkept).
    intros [Hold|(c' & (v' & [= <- <-] & ?)%elem_of_list_fmap & ?)%elem_of_list_bind]%elem_of_app.
    - destruct l; [apply elem_of_list_filter in Hold as []; apply Hkept; [done|by left]|by apply Hkept..].
    - eapply least_closed, derives_assign; [done|by do 2 left|by eapply names_in_ex|by eapply value_in_ex].
  Qed.

  Lemma sweep_in_ex n F : starts (whole P) 0 → sweep n = Some F → in_ex (Before (N.of_nat n)) F.
  Proof.
    intros ?. revert F. induction n as [|n IH]; intros F.
    { intros [= <-]. split; [by apply least_closed, derives_start|by intros ?? ?%elem_of_nil]. }
    intros (F' & HF'%IH & (d & Hd & E)%bind_Some)%bind_Some. case_decide as Hnext; [|done]. injection E as <-.
    destruct Hnext, (after_in_ex _ _ (does d) HF') as [? Hfacts]; [unfold statement_at; by rewrite Hd|done|].
    assert (next (whole P) (N.of_nat n) (N.of_nat (S n))) by by exists d.
    split; [by eapply least_closed, derives_next|]. intros c l ?%Hfacts.
    eapply least_closed, derives_fact; [by apply link_edge|done].
  Qed.

  Lemma ex_has_Z n x :
    starts (whole P) 0 → statement_at P (N.of_nat n) = Some (vfun x).1 →
    from_option (λ F, bool_decide ((cell x, (All Z', Some 0)) ∈ F)) false (sweep n) = true →
    has_receiver_class (answer_of P ByType ex (N.of_nat n)) Z'.
  Proof.
    intros ? Hcall Hfound. destruct (sweep n) eqn:E; [|done]. apply bool_decide_eq_true_1 in Hfound.
    apply sweep_in_ex in E as [? Hfacts]; [|done]. eexists _, x, _, ByClass, (All Z', Some 0).
    split; [split; [assumption|exact Hcall]|]. split; [reflexivity|]. split_and!; [by apply Hfacts|done|repeat constructor].
  Qed.
End Sweep.

(** ** Id has at most a closed state that is the same at every point *)

Inductive tree := Empty | Tree (here zero one : tree).

Fixpoint change_at (key : positive) (change : tree → tree) (t : tree) : tree :=
  let '(here, zero, one) := match t with Empty => (Empty, Empty, Empty) | Tree a b c => (a, b, c) end in
  match key with
  | xH => Tree (change here) zero one
  | xO key => Tree here (change_at key change zero) one
  | xI key => Tree here zero (change_at key change one)
  end.

Definition at_location (l : location) (change : tree → tree) : tree → tree :=
  change_at (owner_key l.1) (change_at (offset_key l.2) change).
Definition with_member (l : location) : tree → tree := at_location l (λ _, Tree Empty Empty Empty).

(** The entries of a certificate's table for a tree whose root has the number [i]. *)
Fixpoint table_of (i : positive) (t : tree) : list (set_id * (set_id * set_id * set_id)) :=
  match t with
  | Empty => []
  | Tree here zero one =>
      let '(a, b, c) := (i~0~0, i~0~1, i~1~0)%positive in
      table_of a here ++ table_of b zero ++ table_of c one ++ [(i, (a, b, c))]
  end.

Definition everywhere (P : program) (F : Printed.facts) (cells addresses : list location)
    (n : node_id) (pointee : location) : certificate :=
  let sides := (λ _, Side 4 4 5 5 6) <$> nodes P in {|
    subject := P;
    abstraction_of := ByType;
    method_of := Id false false;
    answers := {[n := ListedAnswer [pointee] [Y] [2%N]]};
    sets :=
      table_of 4 (foldr (λ fact, at_location fact.1 (with_member fact.2)) Empty F) ++
      table_of 5 (foldr with_member Empty cells) ++ table_of 6 (foldr with_member Empty addresses);
    before := sides;
    after := sides;
    object_store := ∅;
    used_variables := ∅;
    ranks := {[0%N := 1%N]};
    recursive := ∅;
  |}.

Lemma id_lacks_Z C n :
  check C = Accepted → bool_decide (Z' ∈ receiver_classes (listed_at C n)) = false →
  let P := subject C in let A := abstraction_of C in
  well_formed P ∧ ¬ has_receiver_class (answer_of P A (fixed_point P A (method_of C)) n) Z'.
Proof.
  intros (? & Hclosed & Hlisted)%Correctness.check_correct Hlacks%bool_decide_eq_false_1. split; [done|].
  intros HZ. apply Hlacks, (Hlisted n). revert HZ. apply answer_mono. intros i Hi. exact (Hi _ Hclosed).
Qed.

Lemma starts_at_0 locals site_classes body : starts (whole (program_of locals site_classes body)) 0.
Proof. eexists 0%N, (Define [] None 0 _). split_and!; [left|apply lookup_insert|done]. Qed.

(** ** The examples *)

Definition variable_cell (x : variable_id) : location := (One (OfVariable x), Some 0).
Definition object (c : class_id) : location := (All c, Some 0).
Definition X_f : location := (All X, Some f).

Definition speculation : program :=
  let '(p, q, t, x, y, z) := (0, 1, 2, 3, 4, 5)%N in
  program_of 6 [X; X; Y; Z'] [
    set (Var q) (Address z 0);
    set (Var p) (Address z 0);
    set (Var x) (New 0);
    set (Var y) (New 1);
    set (Indirect p 0) (Read (Var x));
    set (Indirect x f) (New 2);
    set (Indirect y f) (New 3);
    set (Var t) (Read (Indirect z f));
    vfun t].

(** Nothing demands [y], so it has no fact, and the store of the [Z] has no name. *)
Definition speculation_by_id : certificate :=
  let '(p, q, t, x, z) := (variable_cell 0, variable_cell 1, variable_cell 2, variable_cell 3, variable_cell 5) in
  everywhere speculation [(q, z); (p, z); (x, object X); (z, object X); (X_f, object Y); (t, object Y)]
    [t; z; X_f; x; p] [z] 9 (object Y).

Theorem id_is_strictly_within_ex :
  let has_Z M := has_receiver_class (answer_of speculation ByType (fixed_point speculation ByType M) 9) Z' in
  well_formed speculation ∧ ¬ has_Z (Id false false) ∧ has_Z Ex.
Proof.
  destruct (id_lacks_Z speculation_by_id 9) as [Hwf Hid]; [vm_compute; reflexivity..|].
  split_and!; [exact Hwf|exact Hid|]. apply (ex_has_Z speculation 9 2); [apply starts_at_0|vm_compute; reflexivity..].
Qed.

Definition two_objects : program :=
  let '(t, x, y) := (0, 1, 2)%N in
  program_of 3 [X; X; Y; Z'] [
    set (Var x) (New 0);
    set (Var y) (New 1);
    set (Indirect x f) (New 2);
    set (Indirect y f) (New 3);
    set (Var t) (Read (Indirect x f));
    vfun t].

Definition two_objects_by_id : certificate :=
  let '(t, x) := (variable_cell 0, variable_cell 1) in
  everywhere two_objects [(x, object X); (X_f, object Y); (t, object Y)] [t; x; X_f] [] 6 (object Y).

Theorem jd_is_strictly_within_ex :
  let has_Z S := has_receiver_class (answer_of two_objects ByType S 6) Z' in
  well_formed two_objects ∧ java_like two_objects ∧
  ¬ has_Z (jd two_objects ByType) ∧ has_Z (fixed_point two_objects ByType Ex).
Proof.
  destruct (id_lacks_Z two_objects_by_id 6) as [Hwf Hid]; [vm_compute; reflexivity..|]. split_and!; [exact Hwf|..].
  - intros v Hv%elem_of_taken_variables. replace (taken_variables two_objects) with ([] : list N) in Hv by (vm_compute; reflexivity).
    exact (not_elem_of_nil _ Hv).
  - intros HZ. exact (Hid (proj1 (proj2 (answer_mono _ _ _ _ _ _ (jd_within_id two_objects ByType))) _ HZ)).
  - apply (ex_has_Z two_objects 6 0); [apply starts_at_0|vm_compute; reflexivity..].
Qed.
