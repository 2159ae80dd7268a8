// Inject a factory and call it, or make its method a producer and inject the product.
// A producer does not outrank a class: without [Picked], Reception has three candidates (PHD102).
namespace Cookbook.ProductOrFactory;

public interface ICard
{
    string Message { get; }
}

public sealed class PickedAttribute : QualifierAttribute;

[Dependent]
public sealed class HelloCard : ICard
{
    public string Message => "Hello";
}

[Dependent]
public sealed class HiCard : ICard
{
    public string Message => "Hi";
}

[SessionScoped]
public sealed class Cards(HelloCard hello, HiCard hi)
{
    private int _picks;

    [Producer, Picked]
    public ICard Pick() => Interlocked.Increment(ref _picks) % 2 == 1 ? hello : hi;
}

[RequestScoped]
public sealed record Reception([Picked] ICard Card);

// Many objects of one kind need no factory at all.
[Dependent]
public sealed class Engine;

[Dependent]
public sealed record Car(Engine Engine);

[Dependent]
public sealed class Fleet(IInstance<Car> cars)
{
    public Car[] Buy(int count) => [.. Enumerable.Range(0, count).Select(_ => cars.Get())];
}

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app)
    {
        app.MapGet("/factory", (Cards cards) => cards.Pick().Message);
        app.MapGet("/product", (Reception reception) => reception.Card.Message);
    }

    protected override async Task ShowAsync()
    {
        await GetAsync("/factory");
        await GetAsync("/product");
        await UseAsync<Fleet>(fleet => Journal.Write($"{fleet.Buy(10).DistinctBy(car => car.Engine).Count()} cars, each with its own engine"));
    }
}
