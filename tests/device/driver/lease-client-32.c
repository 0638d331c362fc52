/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * A 32-bit program that leases a frame from the capture node on its standard input, and writes
 * out the structures that the driver filled. It has no C library, so none need be installed.
 */
#include <asm/unistd.h>

/* In place of <sys/time.h>, for V4L2 structures that are not used here. */
#define _SYS_TIME_H
struct timeval {
  long tv_sec, tv_usec;
};
struct timespec {
  long tv_sec, tv_nsec;
};

#include <linux/pinhole.h>
#include <linux/poll.h>

static struct pinhole_lease_subscription terms = { .hold_limit = 1 };
static struct pollfd camera = { .events = POLLIN };
static struct pinhole_camera_info info;
static struct pinhole_lease_frame frame;
static struct pinhole_lease_export export;

static long
system_call (long number, long a, long b, long c)
{
  long result;

  __asm__ volatile("int $0x80" : "=a"(result) : "0"(number), "b"(a), "c"(b), "d"(c) : "memory");
  return result;
}

static void
call (unsigned long request, void *argument)
{
  long result = system_call (__NR_ioctl, camera.fd, request, (long) argument);

  if (result < 0)
    system_call (__NR_exit, -result, 0, 0);
}

void _start (void);

void
_start (void)
{
  call (PINHOLE_IOC_QUERY_CAMERA, &info);
  call (PINHOLE_IOC_LEASE_SUBSCRIBE, &terms);
  system_call (__NR_poll, (long) &camera, 1, -1);
  call (PINHOLE_IOC_LEASE_ACQUIRE, &frame);
  export.slot = frame.slot;
  call (PINHOLE_IOC_LEASE_EXPORT, &export);
  frame.release = 1u << frame.slot;
  call (PINHOLE_IOC_LEASE_RELEASE, &frame.release);

  system_call (__NR_write, 1, (long) &info, sizeof info);
  system_call (__NR_write, 1, (long) &frame, sizeof frame);
  system_call (__NR_exit, 0, 0, 0);
}
