(** * The theorems

    They hold for every program [P], abstraction [A] and method [M], with its options. Those with a
    flow [G] hold both for the whole program and along any path. All that they mention is defined in
    [spec/], but for [check] and the interpreter, which they are about. *)

From AliasOracle Require Export Certificate Paths.
From AliasOracle Require Import Soundness Abstractions Options MeetOverPaths Correctness Agreement.

Notation fixed_point P A M := (least P A M (whole P)).

(** ** Soundness *)

(** Any closed state has all that any run does at a call or a probe. *)
Theorem closed_states_are_sound P A M S :
  well_formed P → closed P A M (whole P) S → sound P A (answer_of P A S).
Proof. apply closed_sound. Qed.

Theorem fixed_point_is_sound P A M : well_formed P → sound P A (answer_of P A (fixed_point P A M)).
Proof. intros. by eapply closed_sound, least_closed. Qed.

(** ** Least solutions *)

Theorem rules_are_monotone P A M G (S S' : state) i :
  (∀ j, S j → S' j) → derives P A M G S i → derives P A M G S' i.
Proof. intros. by eapply derives_mono. Qed.

(** It is closed and within every closed state, and its inclusions hold as equations. *)
Theorem least_solution_exists P A M G :
  closed P A M G (least P A M G) ∧
  (∀ S i, closed P A M G S → least P A M G i → S i) ∧
  (∀ i, least P A M G i → derives P A M G (least P A M G) i).
Proof. split_and!; [apply least_closed|by intros S i ? Hi; apply Hi|apply least_derived]. Qed.

Theorem paths_within_fixed_point P A M i : meet_over_paths P A M i → fixed_point P A M i.
Proof. apply paths_within. Qed.

(** Id, with any options, and Cd reach no more than Ex, and have no more facts or targets. *)
Theorem id_within_ex P A M G i : is_result i → least P A M G i → least P A Ex G i.
Proof. apply within_ex. Qed.

Theorem id_answers_within_ex P A M n :
  answer_within id (answer_of P A (fixed_point P A M) n) (answer_of P A (fixed_point P A Ex) n).
Proof. apply answers_within_ex. Qed.

(** Cd reaches what Ex does, with the same targets, and the same facts for each cell that it demands. *)
Theorem cd_equals_ex P A G i :
  is_result i → (∀ p c l, i = Fact p c l → least P A Cd G (Demand p (Cell c))) →
  least P A Cd G i ↔ least P A Ex G i.
Proof. apply cd_is_ex. Qed.

Theorem cd_answers_equal_ex P A n :
  let cd := answer_of P A (fixed_point P A Cd) n in
  let ex := answer_of P A (fixed_point P A Ex) n in
  answer_within id cd ex ∧ answer_within id ex cd.
Proof. split; [apply answers_within_ex|apply ex_answers_within_cd]. Qed.

Theorem by_site_within_by_type P M G i : least P BySite M G i → least P ByType M G (typed_item P i).
Proof. apply site_within_type. Qed.

Theorem answers_by_site_within_by_type P M n :
  answer_within (typed P)
    (answer_of P BySite (fixed_point P BySite M) n) (answer_of P ByType (fixed_point P ByType M) n).
Proof. apply site_answers_within_type. Qed.

(** The object store only takes facts and demands away. *)
Theorem object_store_within_id P A G skips i :
  (∀ a, i ≠ Stored a) → least P A (Id true skips) G i → least P A (Id false skips) G i.
Proof. apply store_takes_away. Qed.

(** Used pointers change nothing but the facts of unused variables. *)
Theorem used_pointers_lose_nothing_used P A store i :
  well_formed P → (∀ p x k l, i = Fact p (One (OfVariable x), k) l → is_pointer P x → used P x) →
  fixed_point P A (Id store true) i ↔ fixed_point P A (Id store false) i.
Proof.
  intros ? Hused. split; [apply skipping_takes_away|apply skipping_keeps; [done|]].
  intros p [o k] l -> x [= ->]. by eapply Hused.
Qed.

(** ** The checker *)

Theorem accepted_is_closed C :
  check C = Accepted →
  well_formed (subject C) ∧ closed (subject C) (abstraction_of C) (method_of C) (whole (subject C)) (state_of C).
Proof. by intros (? & ? & _)%check_correct. Qed.

(** The answers in a certificate that it accepts cover every run of the program in it. *)
Theorem accepted_is_sound C : check C = Accepted → sound (subject C) (abstraction_of C) (claimed C).
Proof. apply check_sound. Qed.

Theorem less_than_least_is_rejected C i :
  fixed_point (subject C) (abstraction_of C) (method_of C) i → ¬ state_of C i → check C ≠ Accepted.
Proof. intros ?? (_ & Hclosed & _)%check_correct. by eapply least_needed in Hclosed. Qed.

(** ** The interpreter *)

Theorem interpreter_takes_the_steps P m m' :
  well_formed P → steps P m m' ↔ ∃ choice, advance P m choice = Go m'.
Proof. split; [by apply steps_advance|]. intros [choice ?]. by eapply advance_steps. Qed.

Theorem interpreter_makes_the_sightings P m st s : sees P m st s ↔ ∃ choice, look P m st choice = Some s.
Proof. symmetry. apply look_sees. Qed.
