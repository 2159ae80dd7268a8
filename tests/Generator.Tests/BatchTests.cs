namespace Phased.Generator.Tests;

public sealed class BatchTests
{
    /// <summary>Delivers two events as the outbox would.</summary>
    private const string Delivery = """
        #pragma warning disable PHD9001
        public static class Outbox
        {
            public static void Deliver(Probe p, params object[] events)
            {
                var dispatcher = p.Scope.GetRequiredService<Phased.Extensibility.IEventDispatcher>();
                var none = Phased.Extensibility.QualifierSet.None;
                foreach (var observer in dispatcher.PlanFor(events[0].GetType(), none).Durable)
                {
                    var batch = events.Select(e => new Phased.Extensibility.ObserverDelivery(observer, new(e, none, null), TransactionOutcome.Committed));
                    dispatcher.DeliverAsync([.. batch], 1, null, default).AsTask().Wait();
                }
            }
        }
        """;

    [Fact]
    public async Task Deliver_BatchesOfEveryShape_ArriveWithTheirMetadata()
    {
        var heard = await new TestProject(Delivery + """

            public interface IChanged<T> { T Id { get; } }
            public record Changed(int Id) : IChanged<int>;
            public record struct Tick(int Id);
            public class Shapes
            {
                public void List([ObservesAsync(Durable = true, BatchSize = 9)] IReadOnlyList<Changed> e, IReadOnlyList<EventMetadata> m) =>
                    Heard($"list {e[1].Id} {m.Count}");
                private void Array([ObservesAsync(Durable = true, BatchSize = 9)] Changed[] e) => Heard($"array {e.Length}");
                public static void Mutable([ObservesAsync(Durable = true, BatchSize = 9)] List<IChanged<int>> e) => Heard($"mutable {e.Count}");
                public void Generic<T>([ObservesAsync(Durable = true, BatchSize = 9)] IEnumerable<IChanged<T>> e) => Heard($"generic {e.Last().Id}");
                public void Struct([ObservesAsync(Durable = true, BatchSize = 9)] IReadOnlyList<Tick> e) => Heard($"struct {e[1].Id}");
                public void Whole([ObservesAsync(Durable = true)] IReadOnlyList<Changed> e) => Heard("a list is an event of its own");
            }
            public abstract class Indexer<T> { protected void On([ObservesAsync(Durable = true, BatchSize = 9)] IReadOnlyCollection<T> e) => Heard($"base {e.Count}"); }
            public class TickIndexer : Indexer<Tick>;
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    Outbox.Deliver(p, new Changed(1), new Changed(2));
                    Outbox.Deliver(p, new Tick(3), new Tick(4));
                }
            }
            """).RunAsync();

        Assert.Equal(["array 2", "base 2", "generic 2", "list 2 2", "mutable 2", "struct 4"], heard);
    }
}
