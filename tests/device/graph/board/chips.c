/* SPDX-License-Identifier: GPL-2.0-only */
/* An I2C bus on which three chips are plain registers, but for the few that tell of a signal. */
#include "board.h"

#include <linux/clk-provider.h>
#include <linux/clkdev.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <media/i2c/tc358743.h>

#define N_CHIPS 3

enum {
  BRIDGE_INTERRUPTS_HIGH = 0x0015,
  BRIDGE_HDMI_INTERRUPTS = 0x8500,
  BRIDGE_SYNC_INTERRUPT = 0x850b,
  BRIDGE_STATUS = 0x8520,
  BRIDGE_HOTPLUG = 0x8544,
  BRIDGE_WIDTH = 0x8582,
  BRIDGE_HEIGHT = 0x8588,
  BRIDGE_LINE_LENGTH = 0x858a,
  BRIDGE_HALF_LINES = 0x858c,
  BRIDGE_PERIOD = 0x85a1,
  DECODER_STATUS = 0x10,
};

static unsigned int hdmi_lines = 720;
module_param (hdmi_lines, uint, 0644);
MODULE_PARM_DESC (hdmi_lines, "The HDMI source sends 720p50, 1080p25, or for 0 nothing");

static u8 registers[N_CHIPS][0x10000];
static unsigned int announced_lines;
static struct i2c_client *clients[N_CHIPS];
static struct clk_hw *clock;
static struct clk_lookup *clock_name;
static bool has_bus;

static const u32 lanes[] = { 1, 2 };
static const u64 link_frequencies[] = { 456000000 };
static const struct property_entry endpoint_properties[] = {
  PROPERTY_ENTRY_U32_ARRAY ("data-lanes", lanes),
  PROPERTY_ENTRY_U64_ARRAY ("link-frequencies", link_frequencies),
  {},
};
static const struct software_node sensor_node = { "test-board-sensor" };
static const struct software_node port_node = { "port@0", &sensor_node };
static const struct software_node endpoint_node = { "endpoint@0", &port_node, endpoint_properties };
static const struct software_node *nodes[] = { &sensor_node, &port_node, &endpoint_node, NULL };

static struct tc358743_platform_data bridge_data = {
  .refclk_hz = 27000000, .pll_prd = 4, .pll_fbd = 144
};

static const struct i2c_board_info chips[N_CHIPS] = {
  [INPUT_IMX219] = { I2C_BOARD_INFO ("imx219", 0x10), .swnode = &sensor_node },
  [INPUT_TC358743] = { I2C_BOARD_INFO ("tc358743", 0x0f), .platform_data = &bridge_data },
  [INPUT_ADV7180] = { I2C_BOARD_INFO ("adv7180", 0x21) },
};

/* As a real one does, the source waits for the hotplug line, which the driver raises for an EDID.
 */
static unsigned int
get_hdmi_lines (void)
{
  return registers[INPUT_TC358743][BRIDGE_HOTPLUG] & 1 ? READ_ONCE (hdmi_lines) : 0;
}

bool
chips_input_has_picture (unsigned int input)
{
  return input != INPUT_TC358743 || get_hdmi_lines () != 0;
}

static void
put_word (u8 *to, unsigned int word)
{
  to[0] = word;
  to[1] = word >> 8;
}

static void
update_status (void)
{
  u8 *bridge = registers[INPUT_TC358743];
  unsigned int lines = get_hdmi_lines ();
  u8 changed = lines != announced_lines ? 0x02 : 0;

  bridge[BRIDGE_INTERRUPTS_HIGH] = changed;
  bridge[BRIDGE_HDMI_INTERRUPTS] = changed;
  bridge[BRIDGE_SYNC_INTERRUPT] = changed;
  bridge[BRIDGE_STATUS] = lines ? 0x9f : 0x01;
  put_word (bridge + BRIDGE_WIDTH, lines * 16 / 9);
  put_word (bridge + BRIDGE_HEIGHT, lines);
  put_word (bridge + BRIDGE_LINE_LENGTH, lines == 720 ? 1980 : 2640);
  put_word (bridge + BRIDGE_HALF_LINES, lines == 720 ? 2 * 750 : 2 * 1125);
  put_word (bridge + BRIDGE_PERIOD, lines == 720 ? 200 : 400);
  /* Locked to PAL. */
  registers[INPUT_ADV7180][DECODER_STATUS] = 0x41;
}

/* A write begins with the address of a register, and a read goes on from there. */
static int
transfer (struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
  u16 at = 0;

  update_status ();
  for (struct i2c_msg *message = messages; message < messages + count; message++) {
    unsigned int chip = 0;
    unsigned int i = 0;

    while (chip < N_CHIPS && chips[chip].addr != message->addr)
      chip++;
    if (chip == N_CHIPS)
      return -ENXIO;

    if (message->flags & I2C_M_RD) {
      for (; i < message->len; i++)
        message->buf[i] = registers[chip][at++];
      continue;
    }
    for (at = 0; i < message->len && i < (chip == INPUT_ADV7180 ? 1 : 2); i++)
      at = at << 8 | message->buf[i];
    if (chip == INPUT_TC358743 && at == BRIDGE_SYNC_INTERRUPT && i < message->len &&
        message->buf[i] == 0x02)
      announced_lines = get_hdmi_lines ();
    for (; i < message->len; i++)
      registers[chip][at++] = message->buf[i];
  }
  return count;
}

static u32
get_functions (struct i2c_adapter *adapter)
{
  return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = { .master_xfer = transfer,
  .functionality = get_functions };
/* Its number is a part of the sources' names. */
static struct i2c_adapter bus = { .algo = &algorithm, .name = "test-board", .nr = 10 };

int
chips_add (struct v4l2_subdev **sources)
{
  int status = software_node_register_node_group (nodes) ?: i2c_add_numbered_adapter (&bus);

  if (status)
    return status;
  has_bus = true;
  clock = clk_hw_register_fixed_rate (NULL, "test-board", NULL, 0, 24000000);
  if (IS_ERR (clock))
    return PTR_ERR (clock);
  clock_name = clkdev_hw_create (clock, NULL, "10-0010");
  /* The sensor's model number. */
  put_word (registers[INPUT_IMX219], 0x1902);

  for (unsigned int i = 0; i < N_CHIPS; i++) {
    clients[i] = i2c_new_client_device (&bus, &chips[i]);
    if (!i2c_client_has_driver (clients[i]))
      return -ENODEV;
    sources[i] = i2c_get_clientdata (clients[i]);
  }
  return 0;
}

void
chips_remove (void)
{
  for (unsigned int i = 0; i < N_CHIPS; i++)
    i2c_unregister_device (clients[i]);
  if (clock_name)
    clkdev_drop (clock_name);
  if (!IS_ERR_OR_NULL (clock))
    clk_hw_unregister_fixed_rate (clock);
  if (has_bus)
    i2c_del_adapter (&bus);
  software_node_unregister_node_group (nodes);
}
