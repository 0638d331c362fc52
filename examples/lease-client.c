/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Reads a Pinhole camera through leases, and prints a line about each frame.
 *
 *   cc -o lease-client lease-client.c
 *   ./lease-client /dev/video0 [FRAMES]
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/pinhole.h>

/* A slot keeps its memory from frame to frame, so each is mapped only once. */
static struct mapping {
  const uint8_t *data;
  size_t length;
} slots[PINHOLE_LEASE_SLOTS][PINHOLE_MAX_PLANES];

static void
fail (const char *what)
{
  perror (what);
  exit (EXIT_FAILURE);
}

static void
unmap_stale_slots (uint64_t stale)
{
  for (unsigned slot = 0; slot < PINHOLE_LEASE_SLOTS; slot++) {
    if (!(stale >> slot & 1))
      continue;
    for (unsigned p = 0; p < PINHOLE_MAX_PLANES && slots[slot][p].data; p++)
      munmap ((void *) slots[slot][p].data, slots[slot][p].length);
    memset (slots[slot], 0, sizeof slots[slot]);
  }
}

static const uint8_t *
map_plane (int camera, const struct pinhole_lease_frame *frame, unsigned p)
{
  struct pinhole_lease_export export = { .slot = frame->slot, .plane = p };
  struct mapping *mapping = &slots[frame->slot][p];

  if (mapping->data)
    return mapping->data;

  if (ioctl (camera, PINHOLE_IOC_LEASE_EXPORT, &export) < 0)
    fail ("PINHOLE_IOC_LEASE_EXPORT");
  mapping->length = frame->planes[p].length;
  mapping->data = mmap (NULL, mapping->length, PROT_READ, MAP_SHARED, export.fd, 0);
  if (mapping->data == MAP_FAILED)
    fail ("mmap");
  close (export.fd);
  return mapping->data;
}

static void
use_frame (int camera, const struct pinhole_lease_frame *frame)
{
  uint32_t fourcc = frame->format.pixelformat;
  unsigned long long sum = 0;

  for (unsigned p = 0; p < frame->format.num_planes; p++) {
    const uint8_t *data = map_plane (camera, frame, p);

    for (uint32_t at = frame->planes[p].data_offset; at < frame->planes[p].bytesused; at++)
      sum += data[at];
  }
  printf ("frame %u: %ux%u %.4s, %s, sum of bytes %llu\n", frame->sequence, frame->format.width,
      frame->format.height, (const char *) &fourcc,
      frame->flags & PINHOLE_FRAME_LENT ? "the producer's memory" : "the driver's memory", sum);
}

int
main (int argc, char **argv)
{
  struct pinhole_lease_subscription terms = { .hold_limit = 4 };
  struct pinhole_lease_frame frame = { 0 };
  struct v4l2_capability capability;

  if (argc < 2) {
    fprintf (stderr, "Usage: %s CAPTURE_NODE [FRAMES]\n", argv[0]);
    return EXIT_FAILURE;
  }

  int camera = open (argv[1], O_RDWR);
  if (camera < 0 || ioctl (camera, VIDIOC_QUERYCAP, &capability) < 0)
    fail (argv[1]);
  /* Another driver may mean something else by the same ioctl numbers. */
  if (strcmp ((const char *) capability.driver, PINHOLE_DRIVER_NAME) != 0 &&
      strcmp ((const char *) capability.driver, PINHOLE_LOOPBACK_DRIVER_NAME) != 0) {
    fprintf (stderr, "%s is not a Pinhole camera\n", argv[1]);
    return EXIT_FAILURE;
  }
  if (ioctl (camera, PINHOLE_IOC_LEASE_SUBSCRIBE, &terms) < 0)
    fail ("PINHOLE_IOC_LEASE_SUBSCRIBE");

  for (long left = argc > 2 ? atol (argv[2]) : 100; left > 0;) {
    if (poll (&(struct pollfd){ camera, POLLIN }, 1, -1) < 0)
      fail ("poll");
    if (ioctl (camera, PINHOLE_IOC_LEASE_ACQUIRE, &frame) < 0) {
      if (errno != EAGAIN)
        fail ("PINHOLE_IOC_LEASE_ACQUIRE");
      frame.release = 0;
      continue;
    }

    unmap_stale_slots (frame.stale);
    use_frame (camera, &frame);
    /* The next ACQUIRE gives this frame back. */
    frame.release = UINT64_C (1) << frame.slot;
    left--;
  }
  close (camera);
  return EXIT_SUCCESS;
}
