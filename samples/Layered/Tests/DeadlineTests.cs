using Layered.Application;
using Layered.Domain;
using Phased;
using Xunit;

namespace Layered.Tests;

public sealed class DeadlineTests
{
    [Fact]
    public async Task APaymentCancelsTheDeadlineOfItsOrder()
    {
        var overdue = new FakeEvent<PaymentOverdue>();
        var deadlines = new Deadlines(overdue);
        var order = Order.Place("ada", Money.Euros(40));

        await deadlines.Start(OrderPlaced.Of(order));
        await deadlines.Cancel(new OrderPaid(order.Id));

        Assert.Equal([Assert.Single(overdue.Fired).ScheduleKey], overdue.Cancelled);
    }
}
