/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The search on the graphs of real boards, as their drivers build them, and on hostile ones. */
#include "rig.h"
#include "sys/graph/carry.h"
#include "sys/graph/rate.h"

#define OFF 0
#define ON MEDIA_LNK_FL_ENABLED
#define FIXED (MEDIA_LNK_FL_ENABLED | MEDIA_LNK_FL_IMMUTABLE)

/* @pads has an "i" for each sink pad, and an "o" for each source pad. */
static PhEntity *
add (PhGraph *graph, const char *name, guint32 function, const char *pads)
{
  PhEntity *entity = ph_graph_add_entity (
      graph, name, function == MEDIA_ENT_F_IO_V4L ? PH_ENTITY_NODE : PH_ENTITY_SUBDEV, function);

  for (; *pads; pads++) {
    guint32 flags = *pads == 'i' ? MEDIA_PAD_FL_SINK : MEDIA_PAD_FL_SOURCE;

    g_array_append_val (entity->pads, flags);
  }
  return entity;
}

static PhLink *
join (PhGraph *graph, PhEntity *source, guint32 from, PhEntity *sink, guint32 to, guint32 flags)
{
  PhLink *link = ph_graph_add_link (graph, (PhLink){ 0, source, from, sink, to, flags });

  g_assert_nonnull (link);
  return link;
}

static PhEntity *
add_node (PhGraph *graph, const char *name, PhEntity *source, guint32 pad, guint32 flags)
{
  PhEntity *node = add (graph, name, MEDIA_ENT_F_IO_V4L, "i");

  join (graph, source, pad, node, 0, flags);
  return node;
}

static PhEntity *
add_sensor (PhGraph *graph, const char *name, PhEntity *sink, guint32 pad, guint32 flags)
{
  PhEntity *sensor = add (graph, name, MEDIA_ENT_F_CAM_SENSOR, "o");

  join (graph, sensor, 0, sink, pad, flags);
  return sensor;
}

static void
route (PhEntity *entity, PhPadRoute added)
{
  g_array_append_val (entity->routes, added);
}

/* Each path is written with its pads and streams, and ends with its number of changes. */
static void
assert_paths (const PhEntity *node, const char *expected)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GArray) paths = ph_search_paths (node, &error);
  g_autoptr (GString) text = g_string_new (NULL);

  if (!paths) {
    g_assert_true (*expected == '!');
    rig_assert_contains (error->message, expected + 1);
    return;
  }
  for (guint i = 0; i < paths->len; i++) {
    const PhPath *path = &g_array_index (paths, PhPath, i);

    g_string_append (text, ph_path_get_source (path)->name);
    for (const PhHop *hop = path->hops + 1; hop < path->hops + path->n_hops; hop++)
      g_string_append_printf (text, " %u/%u:%s:%u/%u", hop->route.sink_pad, hop->route.sink_stream,
          hop->entity->name, hop->route.source_pad, hop->route.source_stream);
    g_string_append_printf (text, " +%u;", path->n_changes);
  }
  g_assert_cmpstr (text->str, ==, expected);
}

static void
test_unicam (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *unicam = add (graph, "unicam", MEDIA_ENT_F_VID_IF_BRIDGE, "ioo");
  PhEntity *image = add_node (graph, "unicam-image", unicam, 1, FIXED);

  add_node (graph, "unicam-embedded", unicam, 2, FIXED);
  join (graph, add (graph, "tc358743", MEDIA_ENT_F_VID_IF_BRIDGE, "o"), 0, unicam, 0, FIXED);
  assert_paths (image, "tc358743 0/0:unicam:1/0 +0;");

  unicam->can_route = TRUE;
  assert_paths (image, "tc358743 0/0:unicam:1/0 +1;");
  route (unicam, (PhPadRoute){ 0, 0, 1, 0 });
  assert_paths (image, "tc358743 0/0:unicam:1/0 +0;");

  g_autoptr (GPtrArray) links = ph_search_pipeline (image);
  g_assert_cmpuint (links->len, ==, 2);
}

static void
test_rp1_cfe (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *csi2 = add (graph, "csi2", MEDIA_ENT_F_VID_IF_BRIDGE, "ioooo");
  PhEntity *fe = add (graph, "pisp-fe", MEDIA_ENT_F_PROC_VIDEO_SCALER, "iiooo");
  PhEntity *channels[4];

  add_sensor (graph, "imx219", csi2, 0, FIXED);
  for (guint32 i = 0; i < G_N_ELEMENTS (channels); i++) {
    channels[i] = add_node (graph, "rp1-cfe-csi2-ch", csi2, 1 + i, OFF);
    join (graph, csi2, 1 + i, fe, 0, OFF);
  }
  join (graph, add (graph, "rp1-cfe-fe-config", MEDIA_ENT_F_IO_V4L, "o"), 0, fe, 1, OFF);
  csi2->can_route = TRUE;
  route (csi2, (PhPadRoute){ 0, 0, 1, 0 });

  assert_paths (channels[0], "imx219 0/0:csi2:1/0 +1;");
  assert_paths (channels[2], "imx219 0/0:csi2:3/0 +2;");
  assert_paths (
      add_node (graph, "rp1-cfe-fe-image0", fe, 2, OFF), "imx219 0/0:csi2:1/0 0/0:pisp-fe:2/0 +2;");

  /* A route that carries the sensor's embedded data brings no picture. */
  route (csi2, (PhPadRoute){ 0, 1, 2, 0 });
  assert_paths (channels[1], "imx219 0/0:csi2:2/0 +2;");
}

static void
assert_stranded (PhEntity *source, const char *expected)
{
  g_autoptr (GPtrArray) links = ph_search_stranded_links (source);
  g_autoptr (GString) names = g_string_new (NULL);

  for (guint i = 0; i < links->len; i++)
    g_string_append_printf (names, "%s;", ph_link_get_node (links->pdata[i])->name);
  g_assert_cmpstr (names->str, ==, expected);
}

static void
test_stranded_nodes (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *csi2 = add (graph, "csi2", MEDIA_ENT_F_VID_IF_BRIDGE, "iooo");
  PhEntity *fe = add (graph, "pisp-fe", MEDIA_ENT_F_PROC_VIDEO_SCALER, "iioo");
  PhEntity *sensor = add_sensor (graph, "imx219", csi2, 0, FIXED);
  PhLink *feed = join (graph, csi2, 1, fe, 0, ON);
  PhLink *config = join (graph, add (graph, "config", MEDIA_ENT_F_IO_V4L, "o"), 0, fe, 1, ON);
  PhEntity *image = add_node (graph, "image", fe, 2, ON);
  PhEntity *converter = add (graph, "converter", MEDIA_ENT_F_PROC_VIDEO_SCALER, "io");

  add_node (graph, "stats", fe, 3, FIXED);
  add_node (graph, "embedded", csi2, 2, ON);
  /* This works from memory to memory, and no camera has a part in it. */
  join (graph, add (graph, "input", MEDIA_ENT_F_IO_V4L, "o"), 0, converter, 0, ON);
  add_node (graph, "output", converter, 1, ON);

  g_autoptr (GArray) paths = ph_search_paths (image, NULL);
  g_assert_true (ph_path_needs_output_node (&g_array_index (paths, PhPath, 0)));
  assert_stranded (sensor, "");
  feed->flags = OFF;
  assert_stranded (sensor, "config;image;");

  /* With no route to them, links that are on carry nothing. */
  feed->flags = ON;
  route (csi2, (PhPadRoute){ 0, 0, 3, 0 });
  assert_stranded (sensor, "embedded;config;image;");

  config->flags = FIXED;
  g_assert_false (ph_path_needs_output_node (&g_array_index (paths, PhPath, 0)));
}

static void
test_rkisp1 (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *isp = add (graph, "isp", MEDIA_ENT_F_PROC_VIDEO_PIXEL_FORMATTER, "iioo");
  PhEntity *csi = add (graph, "csi", MEDIA_ENT_F_VID_IF_BRIDGE, "io");
  PhEntity *main_path = add (graph, "resizer", MEDIA_ENT_F_PROC_VIDEO_SCALER, "io");
  PhEntity *self_path = add (graph, "self", MEDIA_ENT_F_PROC_VIDEO_SCALER, "io");
  PhEntity *node = add_node (graph, "rkisp1_mainpath", main_path, 1, FIXED);

  add_sensor (graph, "ov2685", csi, 0, OFF);
  add_sensor (graph, "ov5695", csi, 0, ON);
  join (graph, csi, 1, isp, 0, ON);
  join (graph, add (graph, "rkisp1_params", MEDIA_ENT_F_IO_V4L, "o"), 0, isp, 1, FIXED);
  join (graph, isp, 2, main_path, 0, ON);
  PhLink *branch = join (graph, isp, 2, self_path, 0, ON);
  add_node (graph, "rkisp1_selfpath", self_path, 1, FIXED);
  add_node (graph, "rkisp1_stats", isp, 3, FIXED);

  assert_paths (node,
      "ov5695 0/0:csi:1/0 0/0:isp:2/0 0/0:resizer:1/0 +0;ov2685 0/0:csi:1/0 0/0:isp:2/0 "
      "0/0:resizer:1/0 +1;");

  g_autoptr (GArray) paths = ph_search_paths (node, NULL);
  g_autoptr (GError) error = NULL;
  g_assert_cmpstr (
      ph_path_get_source (ph_search_choose_path (paths, "2685", NULL))->name, ==, "ov2685");
  g_assert_null (ph_search_choose_path (paths, "ov", &error));
  rig_assert_contains (error->message, "“ov5695”, “ov2685”");

  g_autoptr (GPtrArray) with_branch = ph_search_pipeline (node);
  branch->flags = OFF;
  g_autoptr (GPtrArray) without = ph_search_pipeline (node);
  g_assert_cmpuint (with_branch->len, ==, 8);
  g_assert_cmpuint (without->len, ==, 6);
}

static void
test_imx8_isi (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *crossbar = add (graph, "crossbar", MEDIA_ENT_F_VID_MUX, "iiioo");
  PhEntity *node = NULL;

  for (guint32 i = 0; i < 2; i++) {
    PhEntity *csis = add (graph, "csis", MEDIA_ENT_F_VID_IF_BRIDGE, "io");
    PhEntity *pipe = add (graph, "isi", MEDIA_ENT_F_PROC_VIDEO_PIXEL_FORMATTER, "io");

    add_sensor (graph, i == 0 ? "left" : "right", csis, 0, FIXED);
    join (graph, csis, 1, crossbar, i, FIXED);
    join (graph, crossbar, 3 + i, pipe, 0, FIXED);
    route (crossbar, (PhPadRoute){ i, 0, 3 + i, 0 });
    node = add_node (graph, "mxc_isi.capture", pipe, 1, FIXED);
  }
  join (graph, add (graph, "mxc_isi.output", MEDIA_ENT_F_IO_V4L, "o"), 0, crossbar, 2, FIXED);

  assert_paths (node, "right 0/0:csis:1/0 1/0:crossbar:4/0 0/0:isi:1/0 +0;");
  crossbar->can_route = TRUE;
  assert_paths (node,
      "right 0/0:csis:1/0 1/0:crossbar:4/0 0/0:isi:1/0 +0;left 0/0:csis:1/0 0/0:crossbar:4/0 "
      "0/0:isi:1/0 +1;");

  g_autoptr (GPtrArray) links = ph_search_pipeline (node);
  g_assert_cmpuint (links->len, ==, 4);
}

static void
test_j721e_csi2rx (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *bridge = add (graph, "cdns", MEDIA_ENT_F_VID_IF_BRIDGE, "ioooo");
  PhEntity *node = add_node (graph, "ticsi2rx", bridge, 1, FIXED);

  assert_paths (node, "!the way back ends at “cdns”");
  add_sensor (graph, "ov5640", bridge, 0, FIXED);
  assert_paths (node, "ov5640 0/0:cdns:1/0 +0;");
}

static void
test_adv748x (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *transmitter = add (graph, "txa", MEDIA_ENT_F_VID_IF_BRIDGE, "io");

  join (graph, add (graph, "hdmi", MEDIA_ENT_F_IO_DTV, "io"), 1, transmitter, 0, ON);
  join (graph, add (graph, "afe", MEDIA_ENT_F_ATV_DECODER, "iiiiiiiio"), 8, transmitter, 0, OFF);
  assert_paths (
      add_node (graph, "vin", transmitter, 1, FIXED), "hdmi 0/0:txa:1/0 +0;afe 0/0:txa:1/0 +1;");
}

/* A deserializer puts two cameras on one bus, and the receiver takes them apart again. */
static void
test_streams (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *hub = add (graph, "hub", MEDIA_ENT_F_VID_IF_BRIDGE, "iio");
  PhEntity *receiver = add (graph, "rx", MEDIA_ENT_F_VID_IF_BRIDGE, "ioo");

  hub->can_route = receiver->can_route = TRUE;
  join (graph, hub, 2, receiver, 0, FIXED);
  for (guint32 i = 0; i < 2; i++) {
    add_sensor (graph, i == 0 ? "front" : "rear", hub, i, FIXED);
    route (hub, (PhPadRoute){ i, 0, 2, i });
    route (receiver, (PhPadRoute){ 0, i, 1 + i, 0 });
  }
  assert_paths (add_node (graph, "second", receiver, 2, FIXED),
      "rear 1/0:hub:2/1 0/1:rx:2/0 +0;front 0/0:hub:2/1 0/1:rx:2/0 +1;");
}

static void
test_cycle (void)
{
  g_autoptr (PhGraph) graph = ph_graph_new ();
  PhEntity *a = add (graph, "a", MEDIA_ENT_F_PROC_VIDEO_SCALER, "ioo");
  PhEntity *b = add (graph, "b", MEDIA_ENT_F_PROC_VIDEO_SCALER, "iio");
  PhEntity *node = add_node (graph, "node", a, 1, ON);

  join (graph, b, 2, a, 0, ON);
  join (graph, a, 2, b, 0, ON);
  join (graph, b, 2, b, 0, ON);
  assert_paths (node, "!the way back ends at “b”");
  add_sensor (graph, "never", b, 1, MEDIA_LNK_FL_IMMUTABLE);
  add_sensor (graph, "sensor", b, 1, OFF);
  assert_paths (node, "sensor 1/0:b:2/0 0/0:a:1/0 +1;");

  g_autoptr (GPtrArray) links = ph_search_pipeline (node);
  g_assert_cmpuint (links->len, ==, 4);
  g_assert_null (ph_graph_add_link (graph, (PhLink){ 0, a, 0, b, 0 }));
  g_assert_null (ph_graph_add_link (graph, (PhLink){ 0, a, 1, b, 9 }));
}

/* Each entity is linked to @fan of the layer before it. Returns the node. */
static PhEntity *
add_layers (PhGraph *graph, guint depth, guint width, guint fan)
{
  for (guint i = 0; i < depth * width; i++) {
    PhEntity *entity = add (graph, "scaler", MEDIA_ENT_F_PROC_VIDEO_SCALER, "io");

    for (guint j = 0; i >= width && j < fan; j++)
      join (graph, graph->entities->pdata[(i / width - 1) * width + (i + j) % width], 1, entity, 0,
          OFF);
  }
  add_sensor (graph, "sensor", graph->entities->pdata[width - 1], 0, ON);
  return add_node (graph, "node", graph->entities->pdata[depth * width - 1], 1, ON);
}

static void
test_thousand_entities (void)
{
  g_autoptr (PhGraph) mesh = ph_graph_new ();
  g_autoptr (PhGraph) line = ph_graph_new ();
  g_autoptr (PhGraph) thicket = ph_graph_new ();
  /* It has 10^13 ways back. */
  g_autoptr (GArray) paths = ph_search_paths (add_layers (mesh, 14, 72, 10), NULL);

  g_assert_cmpuint (paths->len, ==, 1);
  g_assert_cmpuint (g_array_index (paths, PhPath, 0).n_hops, ==, 15);
  assert_paths (add_layers (line, 1000, 1, 1), "!the way back ends at “scaler”");
  assert_paths (add_layers (thicket, 5, 200, 200), "!too large to search");
}

static void
test_blanking (void)
{
  const PhBlanking imx219 = { 182400000, 3448, 1080, 32, 64455 };

  g_assert_cmpuint (ph_blanking_choose_lines (&imx219, (PhFraction){ 30, 1 }), ==, 683);
  g_assert_cmpuint (ph_blanking_choose_lines (&imx219, (PhFraction){ 1000, 1 }), ==, 32);
  g_assert_cmpuint (ph_blanking_choose_lines (&imx219, (PhFraction){ 1, G_MAXINT }), ==, 64455);
  g_assert_cmpint (
      ph_fraction_compare (ph_blanking_get_rate (&imx219, 1036), (PhFraction){ 25, 1 }), ==, 0);
}

static void
test_aspect (void)
{
  struct v4l2_rect wide = ph_rectangle_fit_aspect ((PhSize){ 1640, 1232 }, (PhSize){ 1280, 720 });
  struct v4l2_rect square = ph_rectangle_fit_aspect ((PhSize){ 1920, 1080 }, (PhSize){ 64, 64 });

  g_assert_cmpmem (&wide, sizeof wide, (&(struct v4l2_rect){ 0, 154, 1640, 924 }), sizeof wide);
  g_assert_cmpmem (
      &square, sizeof square, (&(struct v4l2_rect){ 420, 0, 1080, 1080 }), sizeof square);
}

static void
test_cover (void)
{
  PhSize taller = ph_size_cover ((PhSize){ 2592, 1944 }, (PhSize){ 1280, 720 });
  PhSize wider = ph_size_cover ((PhSize){ 1920, 1080 }, (PhSize){ 640, 480 });

  g_assert_cmpmem (&taller, sizeof taller, (&(PhSize){ 1280, 960 }), sizeof taller);
  g_assert_cmpmem (&wider, sizeof wider, (&(PhSize){ 854, 480 }), sizeof wider);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/graph/unicam", test_unicam);
  g_test_add_func ("/graph/rp1-cfe", test_rp1_cfe);
  g_test_add_func ("/graph/stranded-nodes", test_stranded_nodes);
  g_test_add_func ("/graph/rkisp1", test_rkisp1);
  g_test_add_func ("/graph/imx8-isi", test_imx8_isi);
  g_test_add_func ("/graph/j721e-csi2rx", test_j721e_csi2rx);
  g_test_add_func ("/graph/adv748x", test_adv748x);
  g_test_add_func ("/graph/streams", test_streams);
  g_test_add_func ("/graph/cycle", test_cycle);
  g_test_add_func ("/graph/thousand-entities", test_thousand_entities);
  g_test_add_func ("/graph/blanking", test_blanking);
  g_test_add_func ("/graph/aspect", test_aspect);
  g_test_add_func ("/graph/cover", test_cover);
  return g_test_run ();
}
