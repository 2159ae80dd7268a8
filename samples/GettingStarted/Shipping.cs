using Phased;

namespace Shop;

public static class Shipping
{
    public static void Ship([ObservesAsync(Durable = true, Name = "ship-order")] OrderPlaced e) =>
        Console.WriteLine($"Shipping: {e.Item} is on its way.");
}
