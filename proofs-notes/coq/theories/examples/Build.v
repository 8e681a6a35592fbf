(** * Writing small programs down *)

From AliasOracle Require Export Agreement Checker.

Definition numbered {X} (items : list X) : gmap N X := list_to_map (imap (λ i x, (N.of_nat i, x)) items).

(** Some run dispatches on the class [c] at the node [n]. *)
Definition dispatches_on (P : program) (n : node_id) (c : class_id) : Prop :=
  ∃ s, happens P n s ∧ seen_class s = Some c.

Definition first_run_dispatches (P : program) (n : node_id) (c : class_id) : bool :=
  existsb (λ ns, bool_decide (ns.1 = n ∧ seen_class ns.2 = Some c)) (first_run P 100).

Lemma first_run_dispatches_sound P n c : first_run_dispatches P n c = true → dispatches_on P n c.
Proof.
  intros ([n' s] & H%elem_of_list_In%first_run_happens & [<- Hc]%bool_decide_eq_true_1)%existsb_exists.
  exact (ex_intro _ s (conj H Hc)).
Qed.

Definition well_formedb (P : program) : bool :=
  if well_formed_dec P (register_dec P BySite _ eq_refl) then true else false.

Lemma well_formedb_sound P : well_formedb P = true → well_formed P.
Proof. unfold well_formedb. by destruct (well_formed_dec _ _). Qed.
