/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Limits on frame memory. Each end of a camera has a budget. A reader has a share of
 * its end's, through a share for its user, so that neither can take it all.
 */
#ifndef PINHOLE_BUDGET_H
#define PINHOLE_BUDGET_H

#include <linux/types.h>
#include <linux/uidgid.h>

struct mem_cgroup;
struct pinhole_budget;

struct pinhole_budget *pinhole_budget_create(u64 limit);
struct pinhole_budget *pinhole_budget_share(struct pinhole_budget *whole);
void pinhole_budget_put(struct pinhole_budget *budget);
void pinhole_budget_assure(struct pinhole_budget *share, u64 frame_size);
kuid_t pinhole_budget_user(const struct pinhole_budget *share);

u64 pinhole_budget_room(struct pinhole_budget *budget);
bool pinhole_budget_charge(struct pinhole_budget *budget, size_t size);
void pinhole_budget_refund(struct pinhole_budget *budget, size_t size);

void pinhole_budget_note_refusal(struct pinhole_budget *budget);
u64 pinhole_budget_rests_until(struct pinhole_budget *budget);
bool pinhole_budget_is_resting(struct pinhole_budget *share);
struct pinhole_budget *pinhole_budget_better_payer(struct pinhole_budget *a,
						   struct pinhole_budget *b);

struct mem_cgroup *pinhole_budget_enter(const struct pinhole_budget *share);
void pinhole_budget_leave(struct mem_cgroup *previous);

#endif
