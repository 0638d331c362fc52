/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Usage: test-fuzz [CALLS [SEED]]
 *
 * An unprivileged process makes plausible and broken calls from several threads that share their
 * handles. Meanwhile root lends it frames, and checks that they and the memory limit hold.
 */
#include "screen.h"

#include <sys/wait.h>

#define THREADS 4
#define HANDLES 10
#define DMABUFS 8
#define ARENA_SIZE (256 * 1024)
#define MEMORY_MB 1
#define OSD_SIZE 32

/* /dev/v4l2loopback's calls, by their present numbers and their old ones. */
typedef guint32 LoopbackConfig[18];
#define LOOPBACK_VERSION _IOR ('~', 0, guint32)
#define LOOPBACK_ADD _IOW ('~', 1, LoopbackConfig)
#define LOOPBACK_REMOVE _IOW ('~', 2, guint32)
#define LOOPBACK_QUERY _IOWR ('~', 3, LoopbackConfig)
#define LOOPBACK_OLD_ADD 0x4c80
#define LOOPBACK_OLD_REMOVE 0x4c81
#define LOOPBACK_OLD_QUERY 0x4c82

typedef enum {
  OUTPUT = 1,
  CAPTURE = 2,
  NODE = OUTPUT | CAPTURE,
  FRAMEBUFFER = 4,
  CONTROL = 8,
  LOOPBACK_CONTROL = 16,
} Kind;

/* Descriptors are replaced with dup2() and never closed, so threads may race for them. */
typedef struct {
  char path[24];
  Kind kind;
  guint32 type;
  int fd;
} Handle;

typedef union {
  guint32 words[128];
  guint64 mask;
  struct v4l2_format format;
  struct v4l2_streamparm parameters;
  struct v4l2_requestbuffers request;
  struct v4l2_create_buffers create;
  struct v4l2_buffer buffer;
  struct v4l2_exportbuffer export;
  struct v4l2_control control;
  struct v4l2_event_subscription subscription;
  struct v4l2_framebuffer framebuffer;
  struct fb_var_screeninfo screen;
  struct pinhole_placeholder placeholder;
  struct pinhole_lease_export lease_export;
} Argument;

static struct {
  const char *name;
  guint32 request;
  Kind kind;
  guint weight;
  int successes;
} calls[] = {
#define CALL(request, kind, weight)                                                                \
  {                                                                                                \
#request, request, kind, weight                                                                \
  }
  CALL (VIDIOC_ENUM_FMT, NODE, 1),
  CALL (VIDIOC_ENUM_FRAMESIZES, NODE, 1),
  CALL (VIDIOC_ENUM_FRAMEINTERVALS, NODE, 1),
  CALL (VIDIOC_G_FMT, NODE, 2),
  CALL (VIDIOC_TRY_FMT, NODE, 1),
  CALL (VIDIOC_S_FMT, NODE, 4),
  CALL (VIDIOC_S_PARM, NODE, 1),
  CALL (VIDIOC_REQBUFS, NODE, 6),
  CALL (VIDIOC_CREATE_BUFS, NODE, 2),
  CALL (VIDIOC_QUERYBUF, NODE, 1),
  CALL (VIDIOC_PREPARE_BUF, NODE, 3),
  CALL (VIDIOC_QBUF, NODE, 40),
  CALL (VIDIOC_DQBUF, NODE, 20),
  CALL (VIDIOC_EXPBUF, NODE, 3),
  CALL (VIDIOC_STREAMON, NODE, 8),
  CALL (VIDIOC_STREAMOFF, NODE, 2),
  CALL (VIDIOC_SUBSCRIBE_EVENT, NODE, 2),
  CALL (VIDIOC_UNSUBSCRIBE_EVENT, NODE, 1),
  CALL (VIDIOC_DQEVENT, NODE, 2),
  CALL (VIDIOC_S_PRIORITY, NODE, 1),
  CALL (VIDIOC_G_CTRL, OUTPUT, 1),
  CALL (VIDIOC_S_CTRL, OUTPUT, 3),
  CALL (VIDIOC_G_FBUF, OUTPUT, 1),
  CALL (VIDIOC_S_FBUF, OUTPUT, 2),
  CALL (VIDIOC_OVERLAY, OUTPUT, 2),
  CALL (PINHOLE_IOC_VERSION, NODE | CONTROL, 1),
  CALL (PINHOLE_IOC_QUERY_CAMERA, NODE | CONTROL, 1),
  CALL (PINHOLE_IOC_CHOOSE_END, NODE, 1),
  CALL (PINHOLE_IOC_ADD_CAMERA, CONTROL, 1),
  CALL (PINHOLE_IOC_REMOVE_CAMERA, CONTROL, 1),
  CALL (PINHOLE_IOC_SET_PLACEHOLDER, OUTPUT, 2),
  CALL (PINHOLE_IOC_SET_LEND_LIMIT, OUTPUT, 2),
  CALL (PINHOLE_IOC_DRAIN, OUTPUT, 2),
  CALL (PINHOLE_IOC_LEASE_SUBSCRIBE, CAPTURE, 3),
  CALL (PINHOLE_IOC_LEASE_UNSUBSCRIBE, CAPTURE, 1),
  CALL (PINHOLE_IOC_LEASE_STOP, CAPTURE, 1),
  CALL (PINHOLE_IOC_LEASE_ACQUIRE, CAPTURE, 12),
  CALL (PINHOLE_IOC_LEASE_RELEASE, CAPTURE, 4),
  CALL (PINHOLE_IOC_LEASE_EXPORT, CAPTURE, 8),
  CALL (LOOPBACK_VERSION, LOOPBACK_CONTROL, 1),
  CALL (LOOPBACK_ADD, LOOPBACK_CONTROL, 1),
  CALL (LOOPBACK_REMOVE, LOOPBACK_CONTROL, 1),
  CALL (LOOPBACK_QUERY, LOOPBACK_CONTROL, 1),
  CALL (LOOPBACK_OLD_ADD, LOOPBACK_CONTROL, 1),
  CALL (LOOPBACK_OLD_REMOVE, LOOPBACK_CONTROL, 1),
  CALL (LOOPBACK_OLD_QUERY, LOOPBACK_CONTROL, 1),
  CALL (FBIOGET_FSCREENINFO, FRAMEBUFFER, 1),
  CALL (FBIOGET_VSCREENINFO, FRAMEBUFFER, 1),
  CALL (FBIOPAN_DISPLAY, FRAMEBUFFER, 1),
  CALL (FBIOPUT_VSCREENINFO, FRAMEBUFFER, 1),
  CALL (FBIOBLANK, FRAMEBUFFER, 1),
};

static const guint32 fourccs[] = { V4L2_PIX_FMT_YUYV, V4L2_PIX_FMT_YUV420, V4L2_PIX_FMT_NV12M,
  V4L2_PIX_FMT_YUV420M, V4L2_PIX_FMT_RGB24, V4L2_PIX_FMT_ARGB32, V4L2_PIX_FMT_GREY,
  V4L2_PIX_FMT_P010, V4L2_PIX_FMT_SBGGR10P, V4L2_PIX_FMT_MJPEG, V4L2_PIX_FMT_H264 };
static const guint32 extremes[] = { 0, 1, 2, 3, 9, 31, 32, 33, 64, 255, 4095, 4096, 65536, 1 << 20,
  G_MAXINT32, 0x80000000, G_MAXUINT32 - 4095, G_MAXUINT32 };
static const guint32 events[] = { V4L2_EVENT_SOURCE_CHANGE, PINHOLE_EVENT_READERS,
  PINHOLE_EVENT_READERS_OLD, V4L2_EVENT_CTRL };
static const guint32 controls[] = { PINHOLE_CID_KEEP_FORMAT, PINHOLE_CID_SUSTAIN_FRAMERATE,
  PINHOLE_CID_TIMEOUT, PINHOLE_CID_TIMEOUT_IMAGE_IO, PINHOLE_CID_TIMESTAMP_PASSTHROUGH,
  PINHOLE_CID_READERS, PINHOLE_CID_OSD_KEY_TOLERANCE, PINHOLE_CID_OSD_VISIBLE };

static int wanted_calls = 30000;
static guint32 seed = 1;
static int calls_made;
static gboolean has_one_node;
static guint32 queried_nr;
static Handle handles[HANDLES];
static int dmabufs[DMABUFS];
/* The only memory that the driver is given to write frames to. A guard page follows it. */
static guint8 *arena;
static __thread GRand *generator;

#define ANY(array) (array)[pick (G_N_ELEMENTS (array))]

static guint32
pick (guint32 count)
{
  return g_rand_int (generator) % count;
}

static void
invent_format (const Handle *handle, struct v4l2_format *format)
{
  struct v4l2_pix_format_mplane *pix = &format->fmt.pix_mp;

  format->type = handle->type;
  if (!pick (4)) {
    format->type = V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY;
    format->fmt.win.w = (struct v4l2_rect){ pick (80) - 40, pick (80) - 40 };
    format->fmt.win.global_alpha = pick (256);
    return;
  }
  /* The two forms begin alike. */
  *pix = (Format){ pick (40), pick (40), ANY (fourccs), pick (4) ? 0 : pick (10) };
  if (V4L2_TYPE_IS_MULTIPLANAR (handle->type))
    pix->plane_fmt[pick (3)].bytesperline = pick (200);
  else
    format->fmt.pix.bytesperline = pick (200);
}

static guint32
invent_memory (void)
{
  static const guint32 memories[] = { V4L2_MEMORY_MMAP, V4L2_MEMORY_MMAP, V4L2_MEMORY_USERPTR,
    V4L2_MEMORY_DMABUF };

  return ANY (memories);
}

static guint32
invent_size (const Handle *handle)
{
  Client client = { handle->fd, handle->type };
  guint32 size = 0;

  if (pick (2) || client_format (&client, VIDIOC_G_FMT, NULL))
    return pick (2) * pick (2000);
  for (guint p = 0; p < client.format.num_planes; p++)
    size += client.format.plane_fmt[p].sizeimage;
  return size;
}

static void
invent_argument (const Handle *handle, guint32 request, Argument *a)
{
  switch (request) {
    case VIDIOC_ENUM_FMT:
      memcpy (a, (guint32[]){ pick (80), handle->type }, 8);
      break;
    case VIDIOC_ENUM_FRAMESIZES:
    case VIDIOC_ENUM_FRAMEINTERVALS:
      memcpy (a, (guint32[]){ 0, ANY (fourccs), pick (80), pick (80) }, 16);
      break;
    case VIDIOC_G_FMT:
    case VIDIOC_TRY_FMT:
    case VIDIOC_S_FMT:
      invent_format (handle, &a->format);
      break;
    case VIDIOC_S_PARM:
      a->parameters.type = handle->type;
      a->parameters.parm.output.timeperframe = (struct v4l2_fract){ pick (3), ANY (extremes) };
      break;
    case VIDIOC_REQBUFS:
      a->request = (struct v4l2_requestbuffers){ pick (6), handle->type, invent_memory () };
      break;
    case VIDIOC_CREATE_BUFS:
      a->create = (struct v4l2_create_buffers){ 0, pick (3), invent_memory (), { handle->type } };
      call (handle->fd, VIDIOC_G_FMT, &a->create.format);
      break;
    case VIDIOC_QUERYBUF:
    case VIDIOC_PREPARE_BUF:
    case VIDIOC_QBUF:
    case VIDIOC_DQBUF:
      a->buffer = (struct v4l2_buffer){ pick (4), handle->type, pick (2) * pick (4000),
        .flags = pick (0x200), .field = pick (4), .memory = invent_memory (),
        .length = V4L2_TYPE_IS_MULTIPLANAR (handle->type) ? 3 : pick (2) * ARENA_SIZE / 2 };
      break;
    case VIDIOC_EXPBUF:
      a->export = (struct v4l2_exportbuffer){ handle->type, pick (4), pick (2), pick (3) };
      break;
    case VIDIOC_STREAMON:
    case VIDIOC_STREAMOFF:
      a->words[0] = handle->type;
      break;
    case VIDIOC_SUBSCRIBE_EVENT:
    case VIDIOC_UNSUBSCRIBE_EVENT:
      a->subscription = (struct v4l2_event_subscription){ ANY (events), 0, pick (4) };
      if (a->subscription.type == V4L2_EVENT_CTRL)
        a->subscription.id = ANY (controls);
      break;
    case VIDIOC_S_PRIORITY:
      /* Seldom the highest, which shuts out the node's other handles. */
      a->words[0] = pick (16) ? V4L2_PRIORITY_DEFAULT : pick (4);
      break;
    case VIDIOC_G_CTRL:
    case VIDIOC_S_CTRL:
      a->control = (struct v4l2_control){ ANY (controls), pick (3) ? 0 : pick (20) };
      break;
    case VIDIOC_S_FBUF:
      a->framebuffer.flags = pick (256);
      break;
    case PINHOLE_IOC_SET_PLACEHOLDER:
      a->placeholder = (struct pinhole_placeholder){ (guintptr) arena, invent_size (handle) };
      break;
    case LOOPBACK_QUERY:
    case LOOPBACK_OLD_QUERY:
      a->words[0] = pick (2) ? queried_nr : pick (8);
      break;
    case FBIOPAN_DISPLAY:
      a->screen.yoffset = pick (2 * OSD_SIZE);
      break;
    default:
      a->words[0] = pick (4);
  }
}

/* After any damage, so that a wild pointer never leads into the fuzzer's own memory. */
static void
point_at_memory (struct v4l2_buffer *buffer, struct v4l2_plane *planes)
{
  for (guint p = 0; p < VIDEO_MAX_PLANES; p++) {
    planes[p] = (struct v4l2_plane){ pick (2) * pick (4000), pick (2) * ARENA_SIZE / 2,
      .data_offset = pick (4) ? 0 : ANY (extremes) };
    if (!pick (16))
      planes[p].length = ANY (extremes);
    if (buffer->memory == V4L2_MEMORY_DMABUF)
      planes[p].m.fd = ANY (dmabufs);
    else
      planes[p].m.userptr = pick (16) ? (guintptr) arena + pick (ARENA_SIZE * 5 / 8) : pick (4096);
  }
  buffer->m.userptr = planes[0].m.userptr;
  if (V4L2_TYPE_IS_MULTIPLANAR (buffer->type))
    buffer->m.planes = planes;
}

static void
replace (int kept, int fd)
{
  g_assert_no_errno (fd);
  g_assert_no_errno (TEMP_FAILURE_RETRY (dup2 (fd, kept)));
  close (fd);
}

static guint
pick_call (void)
{
  for (;;) {
    guint c = pick (G_N_ELEMENTS (calls));

    if (pick (40) < calls[c].weight)
      return c;
  }
}

static gboolean
is_privileged (guint32 request)
{
  return request == PINHOLE_IOC_ADD_CAMERA || request == PINHOLE_IOC_REMOVE_CAMERA ||
      request == LOOPBACK_ADD || request == LOOPBACK_REMOVE || request == LOOPBACK_OLD_ADD ||
      request == LOOPBACK_OLD_REMOVE;
}

static void
make_call (void)
{
  struct v4l2_plane planes[VIDEO_MAX_PLANES];
  guint c = pick_call ();
  guint32 request = calls[c].request;
  const Handle *handle = &ANY (handles);
  Argument a = { 0 };
  void *argument = &a;

  while (!(handle->kind & calls[c].kind) && pick (32))
    handle = &ANY (handles);
  invent_argument (handle, request, &a);
  while (!pick (5))
    a.words[pick (pick (2) ? 12 : _IOC_SIZE (request) / 4 + 1)] = ANY (extremes);

  if (_IOC_SIZE (request) == sizeof a.buffer)
    point_at_memory (&a.buffer, planes);
  if (_IOC_SIZE (request) == sizeof a.format && a.format.type == V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY)
    a.format.fmt.win.clips = NULL;
  if (request == FBIOBLANK || !pick (100))
    argument = GUINT_TO_POINTER (pick (3));

  if (call (handle->fd, request, argument))
    return;
  g_assert_false (is_privileged (request));
  g_atomic_int_inc (&calls[c].successes);
  if (request == VIDIOC_EXPBUF)
    replace (ANY (dmabufs), a.export.fd);
  else if (request == PINHOLE_IOC_LEASE_EXPORT)
    replace (ANY (dmabufs), a.lease_export.fd);
}

static void
scribble (int fd, off_t offset)
{
  int protection = pick (2) ? PROT_READ : PROT_READ | PROT_WRITE;
  guint8 *page = mmap (NULL, 4096, protection, pick (8) ? MAP_SHARED : MAP_PRIVATE, fd, offset);

  if (page == MAP_FAILED)
    return;
  if (mprotect (page, 4096, PROT_READ | PROT_WRITE) == 0)
    memset (page, pick (256), 4096);
  munmap (page, 4096);
}

static void
use_as_file (void)
{
  Handle *handle = &ANY (handles);
  guint choice = pick (16);
  /* Some of it may be in the guard page. */
  guint8 *data = pick (8) ? arena : arena + ARENA_SIZE - pick (4096);
  off_t position = pick (8) ? pick (10000) : ANY (extremes);

  if (choice < 2)
    replace (handle->fd, open (handle->path, O_RDWR | O_NONBLOCK));
  else if (choice == 2)
    (void) !pread (handle->fd, data, pick (10000), position);
  else if (choice == 3)
    (void) !pwrite (handle->fd, data, pick (2) ? pick (100000) : invent_size (handle), position);
  else if (choice == 4)
    poll (&(struct pollfd){ handle->fd, pick (8) }, 1, 0);
  else if (choice < 9)
    scribble (handle->fd, pick (4) * 4096);
  else
    scribble (ANY (dmabufs), 0);
}

static const char *
call_that_never_worked (void)
{
  for (guint c = 0; c < G_N_ELEMENTS (calls); c++)
    if (!is_privileged (calls[c].request) && !g_atomic_int_get (&calls[c].successes) &&
        (has_one_node || calls[c].request != PINHOLE_IOC_CHOOSE_END))
      return calls[c].name;
  return NULL;
}

static gpointer
fuzz (gpointer index)
{
  g_autoptr (GRand) own = g_rand_new_with_seed (seed * THREADS + GPOINTER_TO_UINT (index));
  int made;

  generator = own;
  while ((made = g_atomic_int_add (&calls_made, 1)) < wanted_calls || call_that_never_worked ()) {
    if (made > wanted_calls + 300000)
      g_assert_cmpstr (call_that_never_worked (), ==, NULL);
    if (pick (8))
      make_call ();
    else
      use_as_file ();
  }
  return NULL;
}

static void
run_fuzzer (void)
{
  GThread *threads[THREADS];

  become_nobody ();
  arena = mmap (NULL, ARENA_SIZE + 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  g_assert_no_errno (mprotect (arena, ARENA_SIZE, PROT_READ | PROT_WRITE));
  for (guint i = 0; i < HANDLES; i++)
    g_assert_no_errno (handles[i].fd = open (handles[i].path, O_RDWR | O_NONBLOCK));
  for (guint i = 0; i < DMABUFS; i++)
    g_assert_no_errno (dmabufs[i] = open ("/dev/null", O_RDONLY));

  for (guint i = 0; i < THREADS; i++)
    threads[i] = g_thread_new (NULL, fuzz, GUINT_TO_POINTER (i));
  for (guint i = 0; i < THREADS; i++)
    g_thread_join (threads[i]);
  _exit (0);
}

static void
offer (Handle *handle, const Camera *camera, Kind kind)
{
  g_autoptr (Client) client = client_open (camera, kind == OUTPUT);

  *handle = (Handle){ .kind = kind, .type = client->type };
  if (kind == CONTROL)
    g_strlcpy (handle->path, PINHOLE_CONTROL_DEVICE, sizeof handle->path);
  else if (kind == LOOPBACK_CONTROL)
    g_strlcpy (handle->path, "/dev/v4l2loopback", sizeof handle->path);
  else if (kind == FRAMEBUFFER)
    g_snprintf (handle->path, sizeof handle->path, "/dev/fb%d", camera->fb_nr);
  else
    g_snprintf (handle->path, sizeof handle->path, "/dev/video%d",
        kind == OUTPUT ? camera->output_nr : camera->video_nr);
  rig_run ("chmod 666 %s", handle->path);
}

static void
lend_a_frame (Client *producer)
{
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  assert_ok (producer_finish (producer, &frame));
  for (guint i = 0; i < producer->count; i++) {
    frame.data[0] = producer->planes[i][0].data;
    g_assert_true (frame_shows (&frame, i));
  }
}

static void
test_fuzz (gconstpointer flags)
{
  g_autoptr (Camera) target = camera_new (.flags = GPOINTER_TO_UINT (flags), .max_width = 64,
      .max_height = 64, .max_memory_mb = MEMORY_MB, .osd_width = OSD_SIZE, .osd_height = OSD_SIZE);
  g_autoptr (Camera) guarded = camera_new (.max_memory_mb = MEMORY_MB);
  g_autoptr (Camera) queried = camera_new (.flags = PINHOLE_CAMERA_LOOPBACK);
  g_autoptr (Client) producer = producer_new (guarded, FORMAT (GREY, 32, 32), IO_MMAP, 6);
  const Kind kinds[HANDLES] = { OUTPUT, OUTPUT, CAPTURE, CAPTURE, CAPTURE, FRAMEBUFFER, CAPTURE,
    CAPTURE, CONTROL, LOOPBACK_CONTROL };
  gsize limit = driver_memory () + 3 * MEMORY_MB * 1024 * 1024;
  int status = -1;

  has_one_node = (target->flags & PINHOLE_CAMERA_LOOPBACK) != 0;
  queried_nr = queried->video_nr;
  for (guint i = 0; i < HANDLES; i++)
    offer (&handles[i], i < 6 ? target : guarded, kinds[i]);
  for (guint i = 0; i < producer->count; i++)
    producer_send (producer, i);
  assert_ok (producer_lend (producer, 4));

  pid_t fuzzer = fork_child ();
  if (!fuzzer) {
    client_free (producer);
    run_fuzzer ();
  }
  for (guint round = 0; waitpid (fuzzer, &status, WNOHANG) == 0; round++) {
    lend_a_frame (producer);
    if (round % 16 == 0)
      g_assert_cmpuint (driver_memory (), <=, limit);
    g_usleep (5000);
  }
  g_assert_cmphex (status, ==, 0);

  lend_a_frame (producer);
  g_clear_pointer (&producer, client_free);
  g_clear_pointer (&target, camera_free);
  g_assert_cmpuint (driver_memory (), ==, 0);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  if (argc > 1)
    wanted_calls = g_ascii_strtoull (argv[1], NULL, 10) / 4;
  if (argc > 2)
    seed = g_ascii_strtoull (argv[2], NULL, 10);
  g_test_add_data_func ("/driver/fuzz/single-planar", NULL, test_fuzz);
  g_test_add_data_func ("/driver/fuzz/multi-planar-shared",
      GUINT_TO_POINTER (PINHOLE_CAMERA_MULTIPLANAR | PINHOLE_CAMERA_SHARED), test_fuzz);
  g_test_add_data_func ("/driver/fuzz/one-node",
      GUINT_TO_POINTER (PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_SHARED), test_fuzz);
  g_test_add_data_func ("/driver/fuzz/one-node-exclusive",
      GUINT_TO_POINTER (PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_EXCLUSIVE_CAPS), test_fuzz);
  return driver_test_run ();
}
