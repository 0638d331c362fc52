/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lease readers, which share frames read-only in place of getting copies.
 *
 * pinhole_lease_*() is for one reader, and needs its handle's lock. pinhole_leases_*()
 * is for all that are not stopped, and needs the camera's lock.
 */
#ifndef PINHOLE_LEASE_H
#define PINHOLE_LEASE_H

#include <linux/pinhole.h>
#include <linux/uidgid.h>
#include <linux/wait.h>

struct dma_buf;
struct pinhole_budget;
struct pinhole_camera;
struct pinhole_frame;
struct pinhole_lease;
struct pinhole_leases;
struct pinhole_pool;

struct pinhole_leases *pinhole_leases_create(void);
void pinhole_leases_free(struct pinhole_leases *leases);
unsigned int pinhole_leases_count(struct pinhole_camera *camera);
bool pinhole_leases_have_newcomer(struct pinhole_camera *camera);
void pinhole_leases_offer(struct pinhole_camera *camera, const struct pinhole_frame *frame);
bool pinhole_leases_grow_pool(struct pinhole_camera *camera, struct pinhole_pool *pool);
struct pinhole_budget *pinhole_leases_best_payer(struct pinhole_camera *camera);
bool pinhole_leases_are_all_of(struct pinhole_camera *camera, kuid_t user);
void pinhole_leases_deliver(struct pinhole_camera *camera, const struct pinhole_frame *frame);
bool pinhole_lease_is_ready(struct pinhole_lease *lease);
int pinhole_lease_release(struct pinhole_lease *lease, u64 mask);
bool pinhole_lease_acquire(struct pinhole_lease *lease, struct pinhole_lease_frame *frame);
void pinhole_lease_undo_acquire(struct pinhole_lease *lease,
				const struct pinhole_lease_frame *frame);
struct dma_buf *pinhole_lease_export_plane(struct pinhole_lease *lease, u32 slot, u32 plane);
struct pinhole_lease *pinhole_lease_create(struct pinhole_camera *camera,
					   const struct pinhole_lease_subscription *terms,
					   wait_queue_head_t *wait, struct pinhole_budget *budget);
void pinhole_lease_start(struct pinhole_lease *lease);
bool pinhole_lease_is_stopped(struct pinhole_lease *lease);
void pinhole_lease_stop(struct pinhole_lease *lease);
void pinhole_lease_release_all(struct pinhole_lease *lease);
void pinhole_lease_end(struct pinhole_lease *lease);
void pinhole_lease_free(struct pinhole_lease *lease);

#endif
