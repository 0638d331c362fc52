// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps an emulated x86 guest alive while its kernel patches its own code.
 *
 * To flip a static key, Linux puts an int3 over an instruction and then takes
 * it away. QEMU (7.2 and 10.0 were tried) drops its translation of that code
 * before it stores the last byte, so the other processor can translate the int3
 * once more and keep it. The kernel then dies with "Oops: int3". Creating the
 * first memory cgroup is enough, since that patches the slab allocator.
 */

#include <linux/kdebug.h>
#include <linux/module.h>
#include <linux/notifier.h>
#include <linux/ptrace.h>

#include <asm/processor-flags.h>
#include <asm/special_insns.h>
#include <asm/text-patching.h>

static unsigned int mended;
module_param(mended, uint, 0444);
MODULE_PARM_DESC(mended, "How many stale breakpoints were met");

/*
 * Only a store makes QEMU translate code again. The byte stays as it is, even
 * if the other processor is patching it. write_cr0() refuses to clear WP.
 */
static void retranslate(u8 *code)
{
	unsigned long cr0 = read_cr0();

	asm volatile("mov %1, %%cr0; lock orb $0, %0; mov %2, %%cr0"
		     : "+m" (*code) : "r" (cr0 & ~X86_CR0_WP), "r" (cr0) : "cc");
}

static int mend_breakpoint(struct notifier_block *block, unsigned long event, void *data)
{
	struct pt_regs *regs = ((struct die_args *)data)->regs;
	u8 *code;

	if (event != DIE_INT3 || user_mode(regs))
		return NOTIFY_DONE;

	code = (u8 *)regs->ip - INT3_INSN_SIZE;
	if (READ_ONCE(*code) == INT3_INSN_OPCODE)
		return NOTIFY_DONE;

	retranslate(code);
	regs->ip = (unsigned long)code;
	mended++;
	return NOTIFY_STOP;
}

static struct notifier_block notifier = {
	.notifier_call = mend_breakpoint,
};

static int __init stale_int3_init(void)
{
	return register_die_notifier(&notifier);
}
module_init(stale_int3_init);

MODULE_DESCRIPTION("Recovery from the stale breakpoints that QEMU leaves");
MODULE_LICENSE("GPL");
