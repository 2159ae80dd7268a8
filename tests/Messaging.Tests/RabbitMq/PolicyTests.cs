using Microsoft.Extensions.Options;

namespace Phased.Tests.Services.RabbitMq;

public sealed class PolicyTests : BrokerTest
{
    [Fact]
    public async Task Subscription_WithAPolicy_TimesOutSteersItsRetriesAndGoesOn()
    {
        var failures = new List<string>();
        var warehouse = await StartWarehouseAsync(
            o => o.Subscribe<OrderPlaced>(subscription => subscription.Policy.OnFailure = failure =>
            {
                failures.Add($"{((OrderPlaced)failure.Payload).Number}: {failure.Exception.GetType().Name} {failure.Attempt}");
                return failure.Exception is FormatException ? RetryDecision.Never : RetryDecision.Default;
            }),
            events => events.Services.Configure<EventOptions>(o => (o.DefaultPolicy.Timeout, o.DefaultPolicy.MaxAttempts) = (TimeSpan.FromMilliseconds(50), 2)));
        warehouse.Ears.OnEvent = call => ((OrderPlaced)call.Event).Number switch
        {
            0 => throw new FormatException(),
            1 => Task.Delay(Timeout.Infinite, call.Token),
            _ => Task.Delay(Timeout.Infinite, call.Token).ContinueWith(_ => { }, TaskScheduler.Default),
        };

        await (await StartShopAsync()).FireAsync(Orders(3));

        string[] causes = [(await Plain.TakeAsync(DeadQueue)).Header("phased-error")!, (await Plain.TakeAsync(DeadQueue)).Header("phased-error")!];
        await warehouse.Ears.UntilCommittedAsync(1);
        Assert.Contains(causes, cause => cause.Contains("within its timeout", StringComparison.Ordinal));
        Assert.Equal(["0: FormatException 1", "1: TimeoutException 1", "1: TimeoutException 2"], failures.Order());
        Assert.Equal([2], warehouse.Ears.Orders);
    }

    [Fact]
    public async Task Message_OfATypeWithAnUpcast_IsEditedBeforeItIsRead()
    {
        var warehouse = await StartWarehouseAsync(
            more: events => events.Services.Configure<EventOptions>(o => o.Upcast<OrderPlaced>(json => json["NOTE"] ??= $"order {json["Number"]}")));

        await (await StartShopAsync()).FireAsync(new OrderPlaced(1), new OrderPlaced(2, "kept"));

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal(["kept", "order 1"], warehouse.Ears.Committed.Cast<OrderPlaced>().Select(order => order.Note).Order());
    }

    [Fact]
    public async Task Publisher_UnderADefaultPolicyThatNoCallCouldMeet_KeepsItsOwn()
    {
        var warehouse = await StartWarehouseAsync();
        var shop = await StartShopAsync(more: events => events.Services.Configure<EventOptions>(o => o.DefaultPolicy.Timeout = TimeSpan.FromTicks(1)));

        await shop.FireAsync(Orders(20));

        await warehouse.Ears.UntilCommittedAsync(20);
        Assert.Empty(shop.Ears.Failures);
    }

    [Fact]
    public async Task Start_InvalidPolicy_FailsWithTheSubscriptionsName()
    {
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() => StartWarehouseAsync(o => o.Subscribe<OrderPlaced>().Policy.MaxAttempts = 0));

        Assert.Contains("Subscribe<OrderPlaced>: Policy.MaxAttempts is 0", error.Message);
    }
}
