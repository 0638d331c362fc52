// SPDX-License-Identifier: GPL-2.0

#include <linux/bitops.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "budget.h"
#include "buffer.h"
#include "image.h"
#include "loan.h"
#include "memops.h"

/**
 * struct pinhole_loans - the producer's buffers that are lent
 * @budget: limits the producer's memory that lease readers have seen. They can
 *	keep it for good, and later producers must then do without it.
 * @lock: guards the rest
 * @lent: a mask of buffer indices
 * @by_index: the loans of those buffers; not references
 */
struct pinhole_loans {
	struct pinhole_budget *budget;
	spinlock_t lock; /* see above */
	unsigned long lent;
	struct pinhole_loan *by_index[PINHOLE_MAX_BUFFERS];
};

/**
 * struct pinhole_loan - a producer's buffer as an image
 * @image: what readers refer to
 * @loans: outlives it
 * @buffer: NULL once it has been returned; under the lock of @loans
 */
struct pinhole_loan {
	struct pinhole_image image;
	struct pinhole_loans *loans;
	struct pinhole_buffer *buffer;
};

/* Lease readers may see up to @limit bytes of the producer's memory. */
struct pinhole_loans *pinhole_loans_create(u64 limit)
{
	struct pinhole_loans *loans = kzalloc(sizeof(*loans), GFP_KERNEL);

	if (!loans)
		return NULL;
	spin_lock_init(&loans->lock);
	loans->budget = pinhole_budget_create(limit);
	if (loans->budget)
		return loans;
	kfree(loans);
	return NULL;
}

void pinhole_loans_free(struct pinhole_loans *loans)
{
	if (loans)
		pinhole_budget_put(loans->budget);
	kfree(loans);
}

/* Returns whether lease readers may see @image, whose memory counts as the producer's. */
bool pinhole_loans_charge(struct pinhole_loans *loans, struct pinhole_image *image)
{
	unsigned int i;

	for (i = 0; i < image->num_planes; i++)
		if (!pinhole_memory_charge_loan(image->planes[i], loans->budget))
			return false;
	return true;
}

static void return_buffer(struct pinhole_loan *loan)
{
	struct vb2_buffer *vb = &loan->buffer->vb.vb2_buf;

	lockdep_assert_held(&loan->loans->lock);
	loan->buffer = NULL;
	clear_bit(vb->index, &loan->loans->lent);
	vb2_buffer_done(vb, VB2_BUF_STATE_DONE);
}

static void free_loan(struct pinhole_loan *loan)
{
	pinhole_image_cleanup(&loan->image);
	kfree(loan);
}

static void end_loan(struct pinhole_image *image)
{
	struct pinhole_loan *loan = container_of(image, struct pinhole_loan, image);

	spin_lock(&loan->loans->lock);
	WRITE_ONCE(image->planes[0]->lent, false);
	if (loan->buffer)
		return_buffer(loan);
	spin_unlock(&loan->loans->lock);
	free_loan(loan);
}

/*
 * Makes an image of the producer's own buffer, or returns NULL if that may not
 * be lent. The buffer goes back to the producer with the last reference.
 */
struct pinhole_image *pinhole_loans_lend(struct pinhole_loans *loans, struct pinhole_buffer *buffer)
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	struct pinhole_image *image;
	struct pinhole_loan *loan;
	unsigned int i;

	/* Calls of this never overlap, so the count cannot grow meanwhile. */
	if (hweight_long(READ_ONCE(loans->lent)) >= buffer->lend_limit)
		return NULL;

	loan = kzalloc(sizeof(*loan), GFP_KERNEL);
	if (!loan)
		return NULL;
	image = &loan->image;
	image->num_planes = vb->num_planes;
	for (i = 0; i < vb->num_planes; i++)
		image->planes[i] = pinhole_memory_get(pinhole_buffer_memory(vb, i));
	if (!pinhole_loans_charge(loans, image)) {
		free_loan(loan);
		return NULL;
	}

	kref_init(&image->ref);
	image->release = end_loan;
	image->is_loan = true;
	loan->loans = loans;
	spin_lock(&loans->lock);
	WRITE_ONCE(image->planes[0]->lent, true);
	loan->buffer = buffer;
	loans->by_index[vb->index] = loan;
	set_bit(vb->index, &loans->lent);
	spin_unlock(&loans->lock);
	return image;
}

/* Returns the lent buffers as the producer stops. Their memory stays with the readers. */
void pinhole_loans_recall(struct pinhole_loans *loans)
{
	spin_lock(&loans->lock);
	while (loans->lent)
		return_buffer(loans->by_index[__ffs(loans->lent)]);
	spin_unlock(&loans->lock);
}

/* The indices of the buffers that are lent, as a mask. */
u32 pinhole_loans_mask(struct pinhole_loans *loans)
{
	u32 lent;

	spin_lock(&loans->lock);
	lent = loans->lent;
	spin_unlock(&loans->lock);
	return lent;
}
