(** * Every closed state covers every permissive run *)

From AliasOracle Require Export Flows.
From AliasOracle Require Import Resuming.

Section Whole.
  Context (P : program) (WF : well_formed P).

  (** Each frame is at a node of its own function. *)
  Definition placed (m : machine) : Prop := Forall (λ fr, own_node P (running fr) (node_of (position fr))) (stack m).

  Lemma placed_faces fr n s :
    own_node P (running fr) (node_of (position fr)) → position fr = Before n → statement_at P n = Some s →
    faces P (whole P) fr n s.
  Proof. intros Hown Hn ?. rewrite Hn in Hown. split_and!; [done..|by exists n]. Qed.

  Lemma successor_own f n d n' : own_node P f n → nodes P !! n = Some d → n' ∈ successors d → own_node P f n'.
  Proof.
    intros Hn Hd Hn'. rewrite <-(own_node_within P f n d) by done.
    destruct (node_is_ok P WF n d Hd) as (_ & _ & H & _). rewrite Forall_forall in H. by apply H.
  Qed.

  Lemma initial_placed f F : functions P !! f = Some F → placed (initial f F).
  Proof. intros HF. repeat constructor. by apply function_is_ok. Qed.

  Lemma step_placed m m' : placed m → may_step P m m' → placed m'.
  Proof.
    intros Hm Hstep. pose proof Hm as [Htop Hbelow]%Forall_cons_1.
    destruct Hstep as [n ? Hn|n ???? Hn|n c p class f F Hn|F caller rest n c Hn ? Hrest Hcaller|n d n' Hn];
      rewrite Hn in Htop; [by constructor..| | |].
    - constructor; [by apply function_is_ok|done].
    - rewrite Hrest in Hbelow. apply Forall_cons_1 in Hbelow as [Hown ?]. rewrite Hcaller in Hown. by constructor.
    - constructor; [by eapply successor_own|done].
  Qed.

  Lemma step_over_whole m m' : placed m → may_step P m m' → step_over P (whole P) m m'.
  Proof.
    intros [Htop Hbelow]%Forall_cons_1 [| |n c p class f F|F caller rest n c ?? Hrest|n d n'].
    - eapply over_pass; [by apply placed_faces|done].
    - eapply over_assign; [by apply placed_faces|done..].
    - eapply over_enter; [by apply placed_faces|done..|by exists F].
    - rewrite Hrest in Hbelow. apply Forall_inv in Hbelow.
      eapply over_return; [done..|by apply placed_faces|by exists F].
    - eapply over_next; [done|by exists d].
  Qed.

  Lemma run_placed history m : run P history → m ∈ history → placed m.
  Proof.
    intros Hrun. revert m. induction Hrun as [|now history ?? IH|now history earlier h ? IH];
      intros m [->|Hm]%elem_of_cons; auto using initial_placed.
    - by apply elem_of_nil in Hm.
    - eapply step_placed; [apply IH; left|done].
    - apply (IH earlier). by right.
  Qed.

  Section Id.
    Context (A : abstraction) (M : method) (S : state) (Hid : is_id M = true) (HS : closed P A M (whole P) S).
    Notation covered_with := (covered_with P A M S).

    (** The invariant holds now, and held at each moment that the run may resume. *)
    Definition covered_since (history : list machine) (m : machine) : Prop :=
      ∃ T H, covered_with m T H ∧
        ∀ earlier, earlier ∈ history → ∃ T0 H0, covered_with earlier T0 H0 ∧ later P A M S earlier T0 H0 m T H.

    Lemma covered_since_next history m T H m' :
      covered_with m T H →
      (∀ earlier, earlier ∈ history → ∃ T0 H0, covered_with earlier T0 H0 ∧ later P A M S earlier T0 H0 m T H) →
      machine_ok P m' → stack_reached S (stack m') → continues P A M S m T H m' → covered_since (m :: history) m'.
    Proof.
      intros ? Hhistory ?? (T' & H' & ? & ?). exists T', H'. split; [done|].
      intros earlier [->|(? & ? & ? & ?)%Hhistory]%elem_of_cons; eauto using later_trans.
    Qed.

    Lemma run_covered machines :
      run P machines → match machines with m :: history => covered_since history m | [] => False end.
    Proof.
      induction 1 as [f F|m history m' Hrun (T & H & Hm & Hhistory) Hstep
        |m history earlier h _ (T & H & Hm & Hhistory) Hearlier Hleads ?].
      - destruct (start_covered P A M (whole P) S HS f (entry F)) as (T & objects & ?); [by exists f, F|].
        exists T, objects. split; [done|by intros ? ?%elem_of_nil].
      - apply step_over_whole in Hstep; [|eapply run_placed; [done|left]].
        destruct (step_continues P A M _ S WF Hid HS m m' T H Hm Hstep).
        eapply covered_since_next; [done|done|eapply step_ok; [done|apply Hm|done]|done..].
      - destruct (Hhistory earlier Hearlier) as (? & ? & (? & ? & ?) & Hlater). pose proof Hm as (? & Hstack & ?).
        eapply leads_carries in Hleads as [_ ?]; [|done| |apply Hstack].
        + eapply covered_since_next; [done|done|apply resume_ok; [done..|apply Hlater|done]|done|by eapply resuming].
        + by intros ? [->|(? & ? & (_ & ? & _) & _)%Hhistory]%elem_of_cons.
    Qed.

    Lemma reached_covered m : may_reach P m → covered P A M S m.
    Proof. intros [history (T & H & ? & _)%run_covered]. by exists T, H. Qed.
  End Id.

  Lemma reached_faces m n s :
    may_reach P m → position (active m) = Before n → statement_at P n = Some s → faces P (whole P) (active m) n s.
  Proof. intros [history Hrun]. apply placed_faces. exact (Forall_inv (run_placed _ m Hrun (elem_of_list_here _ _))). Qed.

  Lemma closed_sound A M S : closed P A M (whole P) S → sound P A (answer_of P A S).
  Proof.
    intros HS n s (m & ? & st & ? & ? & ?). eapply closed_includes; eauto using reached_covered, reached_faces.
  Qed.

  Lemma accesses_sound A M S m n l r :
    closed P A M (whole P) S → may_reach P m → position (active m) = Before n → statement_at P n = Some (Assign l r) →
    covers_assignment P A M S n m l r.
  Proof. intros. eapply closed_accesses; eauto using reached_covered, reached_faces. Qed.
End Whole.

(** The two pointers need not be seen in one run, nor lead into one instance of their origin. *)
Lemma sound_may_alias P A answers n n' s s' p p' :
  sound P A answers → may_happen P n s → may_happen P n' s' → seen_pointer s = Some p → seen_pointer s' = Some p' →
  origin_of p = origin_of p' → offset p = offset p' → may_alias (answers n) (answers n').
Proof.
  intros Hsound [Hs _]%Hsound [Hs' _]%Hsound (l & ? & Hl)%Hs (l' & ? & Hl')%Hs' Horigin Hoffset.
  unfold covers, standing_for, inside in Hl, Hl'. rewrite <-Horigin, <-Hoffset in Hl'.
  destruct Hl as [-> | ->], Hl' as [-> | ->]; eexists _, _, _; eauto 6.
Qed.
