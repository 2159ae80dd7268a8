using Microsoft.EntityFrameworkCore;
using static Phased.Tests.Services.RabbitMq.PlainClient;

namespace Phased.Tests.Services.RabbitMq;

public sealed class CausationTests : BrokerTest
{
    [Fact]
    public async Task EntityEvent_FiredByTheCommitOfAMessage_LeavesTheOutboxWithThatMessageAsCause()
    {
        var database = Own(await TestDatabase.CreateAsync(Store.Sqlite));
        var tap = await Plain.TapAsync("payment.taken");
        var warehouse = await StartWarehouseAsync(
            o =>
            {
                o.Subscribe<OrderPlaced>();
                o.Publish<PaymentTaken>();
            },
            database.As<PaymentDb>());
        warehouse.Ears.OnEvent = heard =>
        {
            if (heard.Event is OrderPlaced)
            {
                heard.Services.GetRequiredService<PaymentDb>().Add(new Payment());
            }

            return Task.CompletedTask;
        };
        string[] ids = [$"{Guid.NewGuid()}", $"{Guid.NewGuid()}"];

        foreach (var id in ids)
        {
            await Plain.PublishAsync(Order(1).With("id", id));

            Assert.Equal(id, (string?)(await Plain.TakeJsonAsync(tap))["causationid"]);
        }
    }

    public sealed class Payment : IRaisesEvents
    {
        private object[] _events = [new PaymentTaken(1)];

        public int Id { get; set; }

        public IReadOnlyList<object> TakeEvents() => Interlocked.Exchange(ref _events, []);
    }

    public sealed class PaymentDb(DbContextOptions<PaymentDb> options) : PlainDb(options)
    {
        public DbSet<Payment> Payments => Set<Payment>();

        protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
    }
}
