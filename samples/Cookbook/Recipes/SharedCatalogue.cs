// A producer brings in a class that you cannot change. An application-scoped producer field shares one list with everyone.
namespace Cookbook.SharedCatalogue;

public sealed record Product(string Name);

public sealed class CatalogAttribute : QualifierAttribute;

public static class Libraries
{
    [Producer]
    public static UriBuilder ShopAddress() => new("https://shop.example");
}

public sealed class Shop
{
    [Producer, ApplicationScoped, Catalog, Named("catalog")]
    private readonly List<Product> _products = [new("tea")];
}

[Dependent]
public sealed record Buyer([Catalog] List<Product> Products);

[Dependent]
public sealed class OrderProcessor([Catalog] List<Product> products, [Any] IInstance<List<Product>> lists, UriBuilder address)
{
    public string Describe() => $"{address.Host} sells {string.Join(" and ", products.Select(product => product.Name))}";

    public bool IsNamed(string name) => lists.Select(new NamedAttribute(name)).Get() == products;
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        await UseAsync<Buyer>(buyer => buyer.Products.Add(new("jam")));
        await UseAsync<OrderProcessor>(orders =>
        {
            Journal.Write(orders.Describe());
            Journal.Write($"the same list by name: {orders.IsNamed("catalog")}");
        });

        // To the container, a name is a service key.
        Journal.Write($"{Services.GetRequiredKeyedService<List<Product>>("catalog").Count} products by key");
    }
}
