/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The module stays for as long as the kernel may still call it. */
#include "screen.h"

#include <sched.h>
#include <sys/syscall.h>

#define MODULE_DIR "/sys/module/pinhole"
#define FRAMEBUFFER "/dev/fb0"

/* A thread whose progress can be watched. */
typedef struct {
  int (*run) (gpointer data);
  gpointer data;
  GThread *thread;
  int id;      /* atomic */
  int is_done; /* atomic */
} Job;

static gpointer
run_job (gpointer data)
{
  Job *job = data;

  g_atomic_int_set (&job->id, gettid ());
  int result = job->run (job->data);
  g_atomic_int_set (&job->is_done, TRUE);
  return GINT_TO_POINTER (result);
}

static Job *
job_start (int (*run) (gpointer data), gpointer data)
{
  Job *job = g_memdup2 (&(Job){ run, data }, sizeof *job);

  job->thread = g_thread_new (NULL, run_job, job);
  return job;
}

static int
job_finish (Job *job)
{
  int result = GPOINTER_TO_INT (g_thread_join (job->thread));

  g_free (job);
  return result;
}

static gboolean
is_done (const Job *job)
{
  return g_atomic_int_get (&job->is_done);
}

static gboolean
file_mentions (const Job *job, const char *file, const char *text)
{
  g_autofree char *path =
      g_strdup_printf ("/proc/self/task/%d/%s", g_atomic_int_get (&job->id), file);
  g_autofree char *contents = NULL;

  return g_file_get_contents (path, &contents, NULL, NULL) && strstr (contents, text);
}

/* wchan would not do: it may name the lock's own function, and on Linux 5.10 often nothing. */
static gboolean
sleeps_in (const Job *job, const char *kernel_function)
{
  return !file_mentions (job, "stat", ") R ") && file_mentions (job, "stack", kernel_function);
}

/* Returns FALSE if the job ends without being seen there. */
static gboolean
catch_in (const Job *job, const char *kernel_function)
{
  rig_wait_until (is_done (job) || sleeps_in (job, kernel_function));
  return !is_done (job);
}

static gboolean
exists (const char *path)
{
  return g_file_test (path, G_FILE_TEST_EXISTS);
}

/* The last camera asks for the number of the first, whose nodes are there by then. */
static int
fail_to_load (gpointer unused)
{
  rig_run ("! modprobe pinhole osd_size=64x48 video_nr=$(seq -s, 10 40),10");
  return 0;
}

/* As udev does with each node that appears. Returns -1 if it came too late. */
static int
open_during (const Job *load, const char *path)
{
  int fd = -1;

  while (fd < 0 && !is_done (load))
    fd = open (path, O_RDWR | O_CLOEXEC);
  return fd;
}

static gboolean
try_to_hold_a_failed_load (const char *path)
{
  Job *load = job_start (fail_to_load, NULL);
  int fd = open_during (load, path);

  if (fd >= 0) {
    rig_wait_until (!exists ("/sys/devices/platform/pinhole.0") &&
        !exists ("/sys/devices/platform/pinhole.31"));
    g_usleep (G_USEC_PER_SEC);
    g_assert_true (exists (MODULE_DIR));
    assert_fails (read (fd, &(char){ 0 }, 1) < 0 ? errno : 0, ENODEV);
    close (fd);
  }
  job_finish (load);
  g_assert_false (exists (MODULE_DIR));
  return fd >= 0;
}

static void
test_failed_load_waits_for_close (gconstpointer path)
{
  rig_unload_all ();
  rig_wait_until (try_to_hold_a_failed_load (path));
  rig_load ("pinhole", "devices=0");
}

static void
run_on (long processor)
{
  cpu_set_t only;

  CPU_ZERO (&only);
  CPU_SET (processor, &only);
  g_assert_no_errno (sched_setaffinity (0, sizeof only, &only));
}

/* On the last processor, where a thread of higher @priority keeps it from running at all. */
static void
run_in_real_time (int priority)
{
  run_on (sysconf (_SC_NPROCESSORS_ONLN) - 1);
  g_assert_no_errno (sched_setscheduler (0, SCHED_FIFO, &(struct sched_param){ priority }));
}

static int
open_framebuffer (gpointer unused)
{
  run_in_real_time (1);

  int fd = open (FRAMEBUFFER, O_RDWR | O_CLOEXEC);
  return fd < 0 ? errno : close (fd);
}

static int
hog_processor (gpointer is_hogging)
{
  run_in_real_time (2);
  g_atomic_int_set ((int *) is_hogging, TRUE);
  while (g_atomic_int_get ((int *) is_hogging))
    continue;
  return 0;
}

/* On the blender's processor, since on another it would spin for the lock and never sleep. */
static int
pan (gpointer screen)
{
  run_on (0);
  return screen_pan (screen, 0);
}

static int
send_frame (gpointer producer)
{
  run_on (0);
  return client_queue (producer, &(Frame){ 0 });
}

static int
unload (gpointer unused)
{
  return syscall (SYS_delete_module, "pinhole", O_NONBLOCK) < 0 ? errno : 0;
}

/* An open() takes the framebuffer, then its lock, and only then the module. A pan keeps that lock
 * while it waits for a blend, and the hog stops the open() from going on when the lock is free. */
static gboolean
try_to_unload_during_an_open (void)
{
  rig_load ("pinhole", "devices=0");
  g_autofree Camera *camera = camera_new (.osd_width = 2048, .osd_height = 2048);
  Client *producer = producer_new (camera, FORMAT (YUYV, 2048, 2048), IO_MMAP, 1);
  Client *reader = reader_new (camera, IO_MMAP, 1);
  Screen *screen = screen_open (camera);
  int is_hogging = FALSE;

  memset (screen->pixels, 0x80, screen->size / 2);
  assert_ok (overlay_switch (producer, TRUE));

  Job *sender = job_start (send_frame, producer);
  Job *panner = job_start (pan, screen);
  while (!catch_in (panner, "fbdev_pan_display") && !is_done (sender)) {
    assert_ok (job_finish (panner));
    panner = job_start (pan, screen);
  }
  Job *opener = job_start (open_framebuffer, NULL);
  catch_in (opener, "fb_open");
  Job *hog = job_start (hog_processor, &is_hogging);
  rig_wait_until (g_atomic_int_get (&is_hogging));
  gboolean is_caught = sleeps_in (opener, "fb_open");

  if (!is_caught)
    g_atomic_int_set (&is_hogging, FALSE);
  assert_ok (job_finish (panner));
  assert_ok (job_finish (sender));
  screen_free (screen);
  client_free (reader);
  client_free (producer);

  if (is_caught) {
    Job *unloader = job_start (unload, NULL);

    g_assert_true (catch_in (unloader, "pinhole_fb_wait"));
    g_atomic_int_set (&is_hogging, FALSE);
    assert_ok (job_finish (unloader));
  }
  job_finish (hog);
  g_assert_cmpint (job_finish (opener), ==, is_caught ? ENODEV : 0);
  return is_caught;
}

static void
test_unloading_waits_for_an_open (void)
{
  rig_wait_until (try_to_unload_during_an_open ());
  g_assert_false (exists (MODULE_DIR));
  rig_load ("pinhole", "devices=0");
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_data_func (
      "/driver/unloading/failed-load/node", "/dev/video10", test_failed_load_waits_for_close);
  g_test_add_data_func (
      "/driver/unloading/failed-load/framebuffer", FRAMEBUFFER, test_failed_load_waits_for_close);
  g_test_add_func ("/driver/unloading/during-an-open", test_unloading_waits_for_an_open);
  return driver_test_run ();
}
