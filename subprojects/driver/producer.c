// SPDX-License-Identifier: GPL-2.0

#include "handle.h"
#include "producer.h"
#include "source.h"

void pinhole_producer_start(struct pinhole_handle *producer)
{
	if (producer->is_uploader)
		return;
	producer->has_produced = true;
	pinhole_source_start(producer->camera->source, producer, producer->user);
}

void pinhole_producer_stop(struct pinhole_handle *producer)
{
	if (!producer->is_uploader)
		pinhole_source_stop(producer->camera->source);
}

/* Its file is being closed. */
void pinhole_producer_leave(struct pinhole_handle *producer)
{
	if (producer->has_produced)
		pinhole_source_leave(producer->camera->source, producer);
}
