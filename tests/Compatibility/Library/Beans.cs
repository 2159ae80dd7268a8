namespace Library;

public interface IPayment
{
    Task ChargeAsync(decimal amount);
}

public sealed class ByAttribute(string method) : QualifierAttribute
{
    public string Method { get; } = method;
}

public sealed class LoggedAttribute : InterceptorBindingAttribute;

[Interceptor(Priority = 1000), Logged]
public sealed class Logging(Journal journal) : IMethodInterceptor
{
    public ValueTask<object?> InvokeAsync(Invocation call)
    {
        journal.Note($"before {call.MethodName}");
        return call.ProceedAsync();
    }
}

[ApplicationScoped, By("card")]
public sealed class CardPayment(Journal journal) : IPayment
{
    [Logged]
    public Task ChargeAsync(decimal amount)
    {
        journal.Note($"card {amount}");
        return Task.CompletedTask;
    }
}

[Decorator(Priority = 10)]
public sealed class Rounding([Delegate, Any] IPayment inner) : IPayment
{
    public Task ChargeAsync(decimal amount) => inner.ChargeAsync(Math.Round(amount));
}

public interface IClock
{
    string Name { get; }
}

[Dependent]
public sealed class WallClock : IClock
{
    public string Name => "wall";
}

[Dependent, Alternative(Priority = 1)]
public sealed class StoppedClock : IClock
{
    public string Name => "stopped";
}

[Dependent]
public sealed class Shelf<T>
{
    public string Holds => typeof(T).Name;
}

public sealed record Label(string Text);

public sealed record Receipt(string Text);

public sealed class Resources
{
    [Producer]
    public static Label Label(InjectionPoint point) => new(point.DeclaringType.Name);

    [Producer, RequestScoped, Named("receipt")]
    public Receipt Open() => new("receipt");

    public void Print([Disposes, Named("receipt")] Receipt receipt, Journal journal) => journal.Note($"printed {receipt.Text}");
}

public sealed record Rung;

[RequestScoped]
public class Till(
    [Any] IInstance<IPayment> payments,
    [Named("receipt")] Receipt receipt,
    [New] WallClock own,
    IClock clock,
    Shelf<int> shelf,
    Label label,
    ShopDb db,
    IEvent<Placed> placed,
    Journal journal)
{
    public Task ChargeAsync(decimal amount) => payments.Select(new ByAttribute("card")).Get().ChargeAsync(amount);

    [Transactional(Context = typeof(ShopDb))]
    public virtual async Task PlaceAsync(int id)
    {
        await placed.FireAsync(new Placed(id));
        db.Orders.Add(new Order { Id = id });
    }

    [Logged]
    public virtual void Ring([Observes] Rung e) => journal.Note("rung");

    [PostConstruct]
    private void Open() => journal.Note($"opened with {receipt.Text}, {own.Name}, {clock.Name}, {shelf.Holds}, {label.Text}");

    [PreDestroy]
    private void Close() => journal.Note("closed");
}

public interface ICart
{
    int Add();
}

[SessionScoped]
public sealed class Cart : ICart
{
    private int _items;

    public int Add() => Interlocked.Increment(ref _items);
}

/// <summary>It outlives the cart, so it holds a generated proxy.</summary>
[ApplicationScoped]
public sealed class Counter(ICart cart)
{
    public int Add() => cart.Add();
}

[ConversationScoped]
public sealed class Draft
{
    public int Lines { get; set; }
}
