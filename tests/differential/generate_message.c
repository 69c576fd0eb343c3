// SPDX-License-Identifier: GPL-2.0
/* Making up a message: mostly well-formed, otherwise with one flaw. */
#include "draft.h"
#include "generate.h"
#include "hints.h"
#include "message.h"

#define MAX_PARENTS 8
#define NO_PRIORITY_FLOOR 0x7f

/* The objects so far, enough to place a further fix-up validly. */
struct layout {
	unsigned int descriptors; /* the chance of each */
	int objects;
	int parent_count;
	struct parent {
		int index;
		int length;
		int fixed_up_to;
	} parents[MAX_PARENTS]; /* the current PTR last, after its ancestors */
};

static bool slip(void)
{
	return percent(temper.misuse / 2);
}

bool is_starving(struct seat seat)
{
	return temper.starving && process_of_endpoint(seat.endpoint) == 0;
}

unsigned int some_handle(struct seat seat)
{
	unsigned int highest = hints[seat.endpoint].highest_handle;

	if (slip())
		return ONE_OF(0, highest + 1, highest + 2, 0xffffffff);
	if (highest && (seat.endpoint == 0 || percent(75)))
		return 1 + below(highest);
	return 0;
}

unsigned int some_target(struct seat seat)
{
	unsigned int handle = some_handle(seat);

	hints[hints_on_handle(seat, handle)->owner].reads_due++;
	return handle;
}

void say_node(struct seat seat, const char *word)
{
	unsigned int ptr = 10 * seat.endpoint + 1 + below(NODES_PER_ENDPOINT);
	unsigned int cookie = slip() ? 0 : 100 + ptr;
	unsigned int flags = NO_PRIORITY_FLOOR | seat.endpoint << OWNER_SHIFT;

	if (percent(92))
		flags |= FLAT_BINDER_FLAG_ACCEPTS_FDS;
	if (percent(1))
		flags |= FLAT_BINDER_FLAG_TXN_SECURITY_CTX;
	if (percent(2))
		ptr = 0;
	say("%s:%u:%u:%#x", word, ptr, cookie, flags);
}

static void say_flat_object(struct seat seat, const struct layout *layout)
{
	bool weak = percent(25);

	if (percent(layout->descriptors)) {
		int fd = slip() ? CLOSED_FD : FIRST_SAMPLE_FD + below(SAMPLE_FDS);

		say("fd:%d:77:%#x", fd, below(2));
	} else if (is_starving(seat) || (hints[seat.endpoint].highest_handle && percent(50))) {
		unsigned int handle = some_handle(seat);

		/* The upper half and the cookie are for the driver to clear. */
		say("%s:%#llx:5:%#x", weak ? "weak_handle" : "handle", 0x700000000ULL | handle,
		    hints_on_handle(seat, handle)->owner << OWNER_SHIFT);
	} else {
		say_node(seat, weak ? "weak_binder" : "binder");
	}
}

/* Claims @size bytes in the current PTR or an ancestor. */
static bool place_fixup(struct layout *layout, int size, long long *index, long long *offset)
{
	struct parent *parent;
	int depth;

	if (!layout->parent_count)
		return false;
	depth = below(layout->parent_count);
	parent = &layout->parents[depth];
	*index = parent->index;
	*offset = parent->fixed_up_to + 4 * below(3);

	if (slip())
		*index = (long long)below(layout->objects + 2) - 1;
	else if (slip())
		*offset = ONE_OF(0, *offset + 2, parent->length - size, parent->length - size + 4,
				 -8);
	else if (*offset + size > parent->length)
		return false;
	parent->fixed_up_to = *offset + size;
	layout->parent_count = depth + 1;
	return true;
}

static void say_buffer_object(struct layout *layout)
{
	int length = ONE_OF(0, 5, 8, 16, 24, 36, 48, 64);
	int source = SOURCE_OPEN_FDS;
	int fds = below(4);
	long long parent, offset;

	if (slip())
		source = ONE_OF(SOURCE_SOME_CLOSED_FDS, SOURCE_UNREADABLE);
	if (percent(layout->descriptors * 2 / 3) &&
	    place_fixup(layout, 4 * fds, &parent, &offset)) {
		say("fda:%lld:%lld:%lld", slip() ? ONE_OF(100, 1LL << 62, -1) : fds, parent,
		    offset);
		return;
	}
	if (percent(75) && place_fixup(layout, 8, &parent, &offset)) {
		say("child_ptr:%d:%d:%lld:%lld", length, source, parent, offset);
	} else {
		say("ptr:%d:%d", length, source);
		layout->parent_count = 0;
	}
	layout->parents[layout->parent_count++] = (struct parent){ layout->objects, length, 0 };
}

static void say_flaw(void)
{
	switch (below(8)) {
	case 0:
		say("shift_offset:%lld", ONE_OF(-24, -4, 1, 4, 24, 4096, -4096));
		break;
	case 1:
		say("more_data:%lld", ONE_OF(-1, -8, -24, 2 * MAPPING_SIZE));
		break;
	case 2:
		say("more_offsets:%lld", ONE_OF(-8, -4, 4, 8, INT64_MAX));
		break;
	case 3:
		say("more_extra:%lld", ONE_OF(-8, 4, 2 * MAPPING_SIZE, -4096));
		break;
	case 4:
		say("bad_data");
		break;
	case 5:
		say("bad_offsets");
		break;
	case 6:
		say("unknown_object");
		break;
	default:
		say("ptr:%lld", ONE_OF(-1, -8, 2 * MAPPING_SIZE));
	}
}

void say_message(struct seat seat, const char *word, unsigned int handle, unsigned int flags)
{
	bool scatter_gather = percent(temper.scatter_gather);
	int objects = scatter_gather ? 1 + below(6) : ONE_OF(0, 0, 1, 1, 2, 3);
	struct layout layout = { .descriptors = temper.descriptors };

	if (!temper.mixing)
		layout.descriptors = percent(temper.descriptors) ? 100 : 0;
	if (percent(85))
		flags |= TF_ACCEPT_FDS;
	if (percent(15))
		flags |= ONE_OF(TF_CLEAR_BUF, TF_STATUS_CODE, TF_UPDATE_TXN, TF_ROOT_OBJECT,
				0x10000);
	say("%s%s:%u:%u:%#x", word, scatter_gather ? "_sg" : "", handle, below(1000), flags);

	for (; layout.objects < objects; layout.objects++) {
		if (percent(30))
			say("bytes:%lld", slip() ? 2 : ONE_OF(4, 8, 12));
		if (scatter_gather && percent(80))
			say_buffer_object(&layout);
		else
			say_flat_object(seat, &layout);
	}
	if (percent(50))
		say("bytes:%u", percent(3) ? 4200 : 1 + below(20));
	if (percent(temper.misuse))
		say_flaw();
}
