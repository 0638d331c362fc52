// SPDX-License-Identifier: GPL-2.0

#include <linux/cred.h>
#include <linux/ktime.h>
#include <linux/math64.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "budget.h"
#include "compat.h"

/* A reader may have half of what the others leave, and a user seven eighths. */
#define READER_RATIO	1
#define USER_RATIO	7
/* Whatever that comes to, there is no streaming with fewer. */
#define ASSURED_FRAMES	2
#define REST_NS		NSEC_PER_SEC

/**
 * struct pinhole_budget - a limit on memory, or a share of one; under budget_lock
 * @references: its owner's, and one for each charge and each share of it
 * @parent: of a share; constant
 * @ratio: a share may use this many bytes for each that stays free
 * @limit: the most that may be used. For a share, what it may use despite @ratio.
 * @used: by it and its shares
 * @rests_until: set when the kernel has refused memory that there was room for; else 0
 * @users: of a whole budget: the shares of its users
 * @entry: of a user's share: in that list
 * @user: of a share; constant
 * @memcg: of a reader's share: the cgroup of who opened the file; constant
 */
struct pinhole_budget {
	unsigned long references;
	struct pinhole_budget *parent;
	u32 ratio;
	u64 limit;
	u64 used;
	u64 rests_until;
	struct list_head users;
	struct list_head entry;
	kuid_t user;
	struct mem_cgroup *memcg;
};

/* Memory is seldom allocated, and may outlive its camera. */
static DEFINE_SPINLOCK(budget_lock);

struct pinhole_budget *pinhole_budget_create(u64 limit)
{
	struct pinhole_budget *budget = kzalloc(sizeof(*budget), GFP_KERNEL_ACCOUNT);

	if (!budget)
		return NULL;
	budget->references = 1;
	budget->limit = limit;
	INIT_LIST_HEAD(&budget->users);
	INIT_LIST_HEAD(&budget->entry);
	return budget;
}

static void make_share(struct pinhole_budget *share, struct pinhole_budget *parent, u32 ratio)
{
	share->parent = parent;
	share->ratio = ratio;
	share->user = current_euid();
	parent->references++;
}

/* Makes @spare the share of the caller's user, unless there is one. */
static struct pinhole_budget *find_user_share(struct pinhole_budget *whole,
					      struct pinhole_budget *spare)
{
	struct pinhole_budget *user;

	list_for_each_entry(user, &whole->users, entry)
		if (uid_eq(user->user, current_euid()))
			return user;
	make_share(spare, whole, USER_RATIO);
	list_add(&spare->entry, &whole->users);
	return spare;
}

/* For a reader that the caller opens. */
struct pinhole_budget *pinhole_budget_share(struct pinhole_budget *whole)
{
	struct pinhole_budget *spare = pinhole_budget_create(0);
	struct pinhole_budget *share = spare ? pinhole_budget_create(0) : NULL;

	if (share) {
		share->memcg = get_mem_cgroup_from_mm(current->mm);
		spin_lock(&budget_lock);
		make_share(share, find_user_share(whole, spare), READER_RATIO);
		spin_unlock(&budget_lock);
	}
	pinhole_budget_put(spare);
	return share;
}

static bool drop_reference(struct pinhole_budget *budget)
{
	bool was_last;

	spin_lock(&budget_lock);
	was_last = !--budget->references;
	if (was_last)
		list_del(&budget->entry);
	spin_unlock(&budget_lock);
	return was_last;
}

void pinhole_budget_put(struct pinhole_budget *budget)
{
	while (budget && drop_reference(budget)) {
		struct pinhole_budget *parent = budget->parent;

		mem_cgroup_put(budget->memcg);
		kfree(budget);
		budget = parent;
	}
}

/* Lets @share have its first frames of this size for as long as there is room at all. */
void pinhole_budget_assure(struct pinhole_budget *share, u64 frame_size)
{
	spin_lock(&budget_lock);
	for (; share->parent; share = share->parent)
		share->limit = ASSURED_FRAMES * frame_size;
	spin_unlock(&budget_lock);
}

kuid_t pinhole_budget_user(const struct pinhole_budget *share)
{
	return share->user;
}

static u64 find_room(const struct pinhole_budget *budget)
{
	const struct pinhole_budget *whole = budget, *share;
	u64 free, room;

	while (whole->parent)
		whole = whole->parent;
	free = whole->limit - whole->used;

	for (room = free, share = budget; share->parent; share = share->parent) {
		u64 most = div_u64((share->used + free) * share->ratio, share->ratio + 1);

		room = min(room, max3(most, share->limit, share->used) - share->used);
	}
	return room;
}

u64 pinhole_budget_room(struct pinhole_budget *budget)
{
	u64 room;

	spin_lock(&budget_lock);
	room = find_room(budget);
	spin_unlock(&budget_lock);
	return room;
}

/* A charge keeps @budget until it is refunded. */
bool pinhole_budget_charge(struct pinhole_budget *budget, size_t size)
{
	bool fits;

	spin_lock(&budget_lock);
	fits = size <= find_room(budget);
	budget->references += fits;
	for (; fits && budget; budget = budget->parent)
		budget->used += size;
	spin_unlock(&budget_lock);
	return fits;
}

void pinhole_budget_refund(struct pinhole_budget *budget, size_t size)
{
	struct pinhole_budget *level;

	spin_lock(&budget_lock);
	for (level = budget; level; level = level->parent)
		level->used -= size;
	spin_unlock(&budget_lock);
	pinhole_budget_put(budget);
}

/* The kernel refuses only after it has tried to reclaim, which is too slow for every frame. */
void pinhole_budget_note_refusal(struct pinhole_budget *budget)
{
	spin_lock(&budget_lock);
	budget->rests_until = ktime_get_ns() + REST_NS;
	spin_unlock(&budget_lock);
}

u64 pinhole_budget_rests_until(struct pinhole_budget *budget)
{
	u64 until;

	spin_lock(&budget_lock);
	until = budget->rests_until;
	spin_unlock(&budget_lock);
	return until;
}

/* Whether delivery should not ask for memory at the cost of @share just now. */
bool pinhole_budget_is_resting(struct pinhole_budget *share)
{
	return ktime_get_ns() < pinhole_budget_rests_until(share);
}

/* Of two shares, the one that was refused longer ago, or never. Either may be NULL. */
struct pinhole_budget *pinhole_budget_better_payer(struct pinhole_budget *a,
						   struct pinhole_budget *b)
{
	if (!a || !b)
		return a ?: b;
	return pinhole_budget_rests_until(b) < pinhole_budget_rests_until(a) ? b : a;
}

/* Until pinhole_budget_leave(), the reader's cgroup pays for what this thread allocates. */
struct mem_cgroup *pinhole_budget_enter(const struct pinhole_budget *share)
{
	return set_active_memcg(share->memcg);
}

void pinhole_budget_leave(struct mem_cgroup *previous)
{
	set_active_memcg(previous);
}
