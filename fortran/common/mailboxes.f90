!> Passes halos between two ranks of one machine, through the memory that pymodel/domain/mailbox.py maps.
!>
!> A box has one writer and one reader. Its header counts the posts, which go to its two trays in turn. Each rank
!> posts and then collects, so a neighbour's post n + 1 shows that it has emptied the tray of post n.
module mailboxes
  use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc, c_size_t
  use kinds, only: int64
  implicit none (type, external)
  private
  public :: post_strips, collect_strips

  ! A strip is some evenly spaced runs of memory. Its table has these, with lengths in bytes.
  integer, parameter :: start = 1, length = 2, runs = 3, spacing = 4
  ! A header has the count of posts, then where each tray starts, in bytes from itself, then the bytes in each.
  integer, parameter :: posts = 1, trays = 2, loads = 4, header = 5

  interface
    subroutine copy(to, from, bytes) bind(c, name="memcpy")
      import :: c_intptr_t, c_size_t
      implicit none (type, external)
      integer(c_intptr_t), value :: to, from
      integer(c_size_t), value :: bytes
    end subroutine copy
  end interface

contains

  subroutine post_strips(count, strips, outbox)
    integer, intent(in) :: count
    integer(int64), intent(in) :: strips(4, count)
    integer(int64), intent(inout), target :: outbox(header)
    integer(int64) :: number

    number = outbox(posts) + 1
    call move(strips, outbox, number, to_tray=.true.)
    outbox(loads + mod(number, 2_int64)) = sum(strips(length, :)*strips(runs, :))
    !$omp atomic write seq_cst
    outbox(posts) = number
  end subroutine post_strips

  !> Take the answer to the latest post. `bytes` is its size, or 0 if it has not come. One of the wrong size is left.
  subroutine collect_strips(count, strips, outbox, inbox, bytes)
    integer, intent(in) :: count
    integer(int64), intent(in) :: strips(4, count), outbox(header)
    integer(int64), intent(in), target :: inbox(header)
    integer(int64), intent(out) :: bytes
    integer(int64) :: number

    !$omp atomic read seq_cst
    number = inbox(posts)
    bytes = 0
    if (number < outbox(posts)) return
    bytes = inbox(loads + mod(outbox(posts), 2_int64))
    if (bytes == sum(strips(length, :)*strips(runs, :))) call move(strips, inbox, outbox(posts), to_tray=.false.)
  end subroutine collect_strips

  subroutine move(strips, box, number, to_tray)
    integer(int64), intent(in) :: strips(:, :), number
    integer(int64), intent(in), target :: box(header)
    logical, intent(in) :: to_tray
    integer(c_intptr_t) :: tray, field
    integer(int64) :: run
    integer :: n

    tray = transfer(c_loc(box), tray) + box(trays + mod(number, 2_int64))
    do n = 1, size(strips, 2)
      do run = 0, strips(runs, n) - 1
        field = strips(start, n) + run*strips(spacing, n)
        call copy(merge(tray, field, to_tray), merge(field, tray, to_tray), strips(length, n))
        tray = tray + strips(length, n)
      end do
    end do
  end subroutine move
end module mailboxes
